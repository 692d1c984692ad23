<template>
  <button v-if="look.kind === 'button'" type="button" :class="{ main: look.main }" :disabled="look.off"
    :aria-label="look.name" @click="send(null)">{{ label }}</button>
  <label v-else-if="look.kind === 'tick'" class="tick">
    <input type="checkbox" v-model="draft" @change="send(draft)"> {{ label }}
  </label>
  <div v-else :class="['control', look.kind]">
    <label :for="id">{{ label }}</label>
    <select v-if="look.kind === 'menu'" :id="id" v-model="draft" @change="send(draft)" :aria-describedby="id + '-remark'">
      <option v-for="item in look.items" :value="item">{{ item }}</option>
    </select>
    <input v-else :id="id" type="text" v-model="draft" autocomplete="off" :disabled="look.off"
      :aria-invalid="!!look.refusal" :aria-describedby="`${id}-unit ${id}-remark`"
      @input="typing = true" @blur="typing = false" @change="send(draft)" @keydown.enter="send(draft, true)">
    <template v-if="look.kind === 'dial'">
      <span class="unit" :id="id + '-unit'">{{ look.unit }}</span>
      <input type="range" ref="slider" :aria-label="label" :aria-valuetext="`${draft} ${look.unit}`"
        min="0" :max="look.top" :step="look.step" :disabled="look.off"
        @input="draft = $event.target.value" @change="send($event.target.value)">
    </template>
    <small :id="id + '-remark'" :class="{ refusal: look.refusal }" :role="look.refusal ? 'alert' : null">{{ look.refusal || look.remark }}</small>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ draft: "", typing: false, id: `control-${Math.random().toString(36).slice(2)}` }),
  mounted() { this.follow(); },
  watch: { look() { this.follow(); } },
  methods: {
    send(value, entered = false) { this.typing = false; this.act([value, entered]); },
    // The server's value replaces the page's, unless that is still being typed or dragged.
    follow() {
      if (!this.typing) this.draft = this.look.value;
      this.$nextTick(() => {
        const slider = this.$refs.slider;
        if (slider && slider !== document.activeElement) slider.value = this.look.position;
      });
    },
  },
};
</script>
