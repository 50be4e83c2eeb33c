// The streets, as tiles from the gateway, over a grid that stands in where there are none.

import { TILE } from "./camera.js";

/** @typedef {import("./camera.js").Camera} Camera */

const MAX_KEPT = 400;
/** A tile that could not be had is asked for again after this long. */
const RETRY_MS = 15_000;

export class Streets {
  /** @type {number | null} */
  maxZoom = null;
  /** @type {Map<string, HTMLImageElement>} */
  #tiles = new Map();
  #onLoad;

  /** @param {() => void} onLoad Told when there is more to draw. */
  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Camera} camera
   */
  draw(pen, camera) {
    drawGrid(pen, camera);
    if (this.maxZoom === null) return;
    const zoom = Math.min(Math.round(camera.zoom), this.maxZoom);
    const [count, corner] = [2 ** zoom, camera.toWorld({ x: 0, y: 0 })];
    const side = camera.scale / count;
    const [left, top] = [corner.x * count, corner.y * count];
    for (let y = Math.max(0, Math.floor(top)); y < Math.min(count, top + camera.height / side); y++) {
      for (let x = Math.floor(left); x < left + camera.width / side; x++) {
        const tile = this.#tile(`${zoom}/${((x % count) + count) % count}/${y}`);
        const place = [Math.floor((x - left) * side), Math.floor((y - top) * side)];
        if (tile.complete && tile.naturalWidth > 0) {
          pen.drawImage(tile, place[0], place[1], Math.ceil(side) + 1, Math.ceil(side) + 1);
        }
      }
    }
  }

  /**
   * @param {string} name
   * @returns {HTMLImageElement}
   */
  #tile(name) {
    let tile = this.#tiles.get(name);
    if (!tile) {
      tile = new Image(TILE, TILE);
      tile.onload = this.#onLoad;
      tile.onerror = () => setTimeout(() => this.#tiles.delete(name), RETRY_MS);
      tile.src = `/api/v1/map/tiles/${name}`;
    }
    // The map keeps its order of insertion, so the first is the one that was drawn longest ago.
    this.#tiles.delete(name);
    this.#tiles.set(name, tile);
    if (this.#tiles.size > MAX_KEPT) this.#tiles.delete(this.#tiles.keys().next().value ?? "");
    return tile;
  }
}

/**
 * Finds the round distance that the scale bar shows, which is also the side of the grid's squares.
 * @param {Camera} camera
 * @returns {{ pixels: number, label: string }}
 */
export function scaleBar(camera) {
  const most = 120 * camera.metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
  return { pixels: metres / camera.metresPerPixel, label: metres < 1000 ? `${metres} m` : `${metres / 1000} km` };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 */
function drawGrid(pen, camera) {
  const { pixels } = scaleBar(camera);
  const { width, height } = camera;
  const corner = camera.toWorld({ x: 0, y: 0 });
  // The squares count from a nearby line of the world, as their size changes with the latitude.
  const offset = (/** @type {number} */ place) => -((((place % 2 ** -8) + 2 ** -8) * camera.scale) % pixels);
  pen.beginPath();
  for (let x = offset(corner.x); x < width; x += pixels) pen.rect(Math.round(x), 0, 1, height);
  for (let y = offset(corner.y); y < height; y += pixels) pen.rect(0, Math.round(y), width, 1);
  pen.fillStyle = getComputedStyle(pen.canvas).color;
  pen.fill();
}
