// Starts the console. The content security policy allows no inline script.

/**
 * The theme that the console stored, to be shown while its code loads.
 * @returns {string}
 */
function storedTheme() {
  try {
    return JSON.parse(localStorage.getItem("theme") ?? '"system"');
  } catch {
    return "system";
  }
}

document.documentElement.dataset.theme = storedTheme();
try {
  // The gateway's build makes this file, beside the wasm.
  const bindings = await import(new URL("console.js", import.meta.url).href);
  await bindings.default({ module_or_path: new URL("console_bg.wasm", import.meta.url) });
} catch (error) {
  const message = document.createElement("main");
  message.className = "entrance";
  message.textContent = `The console could not start. Reload the page to try again. (${error})`;
  document.body.replaceChildren(message);
}
