<template>
  <div v-if="lost" class="lost" role="alert">
    <p><b>The server has stopped, so this page no longer works.</b></p>
    <p>Run <code>nashgrid app</code> again, and reload the page.</p>
  </div>
  <span v-else hidden></span>
</template>

<script>
module.exports = {
  // `app` is Solara's own. Its notice of a lost connection does not show under Vue 3.
  computed: { lost: () => app.connectionStatus !== "connected" && app.wasConnected || app.needsRefresh },
};
</script>
