<template>
  <div class="display">
    <div :class="['pictures', { faded }]">
      <img v-for="picture in pictures" :src="picture.source" :alt="picture.title">
    </div>
    <div v-for="rows in tables" class="figures" tabindex="0" role="region" aria-label="Figures">
      <table>
        <thead><tr><th v-for="cell in rows[0]" scope="col">{{ cell }}</th></tr></thead>
        <tbody>
          <tr v-for="row in rows.slice(1)">
            <th scope="row">{{ row[0] }}</th>
            <td v-for="cell in row.slice(1)">{{ cell }}</td>
          </tr>
        </tbody>
      </table>
    </div>
    <ul v-if="notes.length" class="notes"><li v-for="note in notes">{{ note }}</li></ul>
  </div>
</template>
