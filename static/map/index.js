// The console's way to the map. All else in this folder is fetched when a map is first shown.

/**
 * Takes an event of the map: `choose` with an MCPTT ID, `area` with its JSON, or `failed`.
 * @typedef {(event: string, text: string) => void} Listener
 */

/** @typedef {"setStreets" | "setRadios" | "moveRadios" | "setScene" | "zoomBy" | "showAll" | "close"} Method */

/**
 * Draws a map in an element.
 * @param {HTMLElement} element
 * @param {Listener} listener
 * @returns {(method: Method, json: string) => void} Calls a method of the map, once that has loaded.
 */
export function openMap(element, listener) {
  let isOpen = true;
  /** @type {Listener} */
  const tell = (event, text) => void (isOpen && listener(event, text));
  const loaded = import("./view.js").then(
    ({ MapView }) => new MapView(element, tell),
    () => tell("failed", ""),
  );
  return (method, json) => {
    isOpen &&= method !== "close";
    loaded.then((map) => map?.[method](JSON.parse(json)));
  };
}
