// One map on the page: what it shows, and how the pointer and the keys move it.

import { Camera, project, unproject } from "./camera.js";
import { drawMarkers, paint } from "./markers.js";
import { Streets } from "./streets.js";

/** @typedef {import("./camera.js").Point} Point */
/** @typedef {import("./markers.js").Scene} Scene */

/**
 * A `Sighting` of the API.
 * @typedef {object} Sighting
 * @property {string} user
 * @property {string | null} user_name
 * @property {import("./markers.js").Place & { at: string, measured_at?: string, accuracy_m?: number }} position
 */

const TRAIL_POINTS = 20;
/** A press that moves less than this is a click, and a click this near to a radio chooses it. */
const REACH = { click: 4, marker: 16 };
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-80, 0], ArrowRight: [80, 0], ArrowUp: [0, -80], ArrowDown: [0, 80] };
/** @type {Record<string, number>} */
const ZOOM_KEYS = { "+": 1, "=": 1, "-": -1 };

export class MapView {
  #camera = new Camera();
  #streets = new Streets(() => this.#redraw(true));
  /** @type {Map<string, import("./markers.js").Radio>} */
  #radios = new Map();
  /** @type {Scene | undefined} */
  #scene;
  /** @type {import("./markers.js").Marker[]} */
  #markers = [];
  /** @type {{ from: Point, to: Point, isArea: boolean, hasMoved: boolean } | undefined} */
  #drag;
  /** What the view keeps to until the user moves it: every radio once, or the spotlight for good. */
  #framing = /** @type {"all" | "spotlight" | undefined} */ ("all");
  /** The radio that the user has just clicked, which is in view as it is. */
  #clicked = "";
  #hasViewChanged = true;
  #frame = 0;
  #size = new ResizeObserver(() => this.#redraw(true));
  #element;
  #listener;
  /** The streets have a canvas of their own, which a radio's move leaves alone. */
  #pens;

  /**
   * @param {HTMLElement} element
   * @param {import("./index.js").Listener} listener
   */
  constructor(element, listener) {
    this.#element = element;
    this.#listener = listener;
    const canvases = [0, 1].map(() => element.appendChild(document.createElement("canvas")));
    this.#pens = canvases.flatMap((canvas) => canvas.getContext("2d") ?? []);
    this.#size.observe(element);
    element.onpointerdown = (event) => this.#press(event);
    element.onpointermove = (event) => this.#move(event);
    element.onpointerup = () => this.#release();
    element.onpointercancel = () => (this.#drag = undefined);
    element.onkeydown = (event) => this.#key(event);
    element.onwheel = (event) => {
      event.preventDefault();
      this.#steer(() => this.#camera.zoomAt(-Math.sign(event.deltaY) / 2, pixelOf(event)));
    };
  }

  /** @param {{ max_zoom: number | null }} source */
  setStreets(source) {
    this.#streets.maxZoom = source.max_zoom;
    this.#redraw(true);
  }

  /** @param {Sighting[]} sightings */
  setRadios(sightings) {
    this.#radios.clear();
    this.moveRadios(sightings);
  }

  /** @param {Sighting[]} sightings */
  moveRadios(sightings) {
    for (const { user, user_name, position } of sightings) {
      const before = this.#radios.get(user);
      this.#radios.set(user, {
        id: user,
        name: user_name ?? user.replace(/^\w+:|@.*/g, ""),
        point: project(position),
        asOf: Math.min(Date.parse(position.at), Date.parse(position.measured_at ?? position.at)),
        accuracy: position.accuracy_m ?? 0,
        trail: before ? [...before.trail.slice(1 - TRAIL_POINTS), before.point] : [],
      });
    }
    this.#redraw(false);
  }

  /** @param {Scene} scene */
  setScene(scene) {
    if (scene.spotlight !== (this.#scene?.spotlight ?? null)) {
      this.#framing = scene.spotlight && scene.spotlight !== this.#clicked ? "spotlight" : undefined;
      this.#clicked = "";
    }
    this.#scene = scene;
    this.#element.classList.toggle("picking", scene.isPicking);
    this.#redraw(false);
  }

  /** @param {number} steps */
  zoomBy(steps) {
    const { width, height } = this.#camera;
    this.#steer(() => this.#camera.zoomAt(steps, { x: width / 2, y: height / 2 }));
  }

  showAll() {
    this.#framing = "all";
    this.#redraw(true);
  }

  close() {
    this.#size.disconnect();
    cancelAnimationFrame(this.#frame);
  }

  /** @param {PointerEvent} event */
  #press(event) {
    if (event.button !== 0) return;
    this.#element.setPointerCapture(event.pointerId);
    const pixel = pixelOf(event);
    this.#drag = { from: pixel, to: pixel, isArea: Boolean(this.#scene?.isPicking), hasMoved: false };
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const [drag, pixel] = [this.#drag, pixelOf(event)];
    if (!drag || !(drag.hasMoved ||= distance(drag.from, pixel) > REACH.click)) return;
    const { x, y } = drag.to;
    drag.to = pixel;
    this.#steer(() => drag.isArea || this.#camera.pan(x - pixel.x, y - pixel.y));
  }

  #release() {
    const drag = this.#drag;
    this.#drag = undefined;
    if (drag?.hasMoved && drag.isArea) {
      const [northWest, southEast] = [Math.min, Math.max].map((pick) =>
        unproject(this.#camera.toWorld({ x: pick(drag.from.x, drag.to.x), y: pick(drag.from.y, drag.to.y) })),
      );
      const { latitude: north, longitude: west } = northWest;
      this.#listener("area", JSON.stringify({ north, west, south: southEast.latitude, east: southEast.longitude }));
    } else if (drag && !drag.hasMoved) {
      const away = (/** @type {{ pixel: Point }} */ { pixel }) => distance(pixel, drag.from);
      const [nearest] = this.#markers.filter((it) => away(it) < REACH.marker).sort((a, b) => away(a) - away(b));
      if (nearest) this.#listener("choose", (this.#clicked = nearest.radio.id));
    }
    this.#redraw(false);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    if (event.key in ARROWS) this.#steer(() => this.#camera.pan(...ARROWS[event.key]));
    else if (event.key in ZOOM_KEYS) this.zoomBy(ZOOM_KEYS[event.key]);
    else return;
    event.preventDefault();
  }

  /** @param {() => void} change A change of the view by the user, after which it stays put. */
  #steer(change) {
    this.#framing = undefined;
    change();
    this.#redraw(true);
  }

  /** @param {boolean} hasViewChanged */
  #redraw(hasViewChanged) {
    this.#hasViewChanged ||= hasViewChanged;
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  }

  #draw() {
    const [camera, scene, [below, above]] = [this.#camera, this.#scene, this.#pens];
    const [width, height] = [this.#element.clientWidth, this.#element.clientHeight].map((side) => side / magnification());
    Object.assign(camera, { width, height });
    if (!scene || !camera.width || !camera.height) return;
    this.#keepFramed(scene);
    if (this.#hasViewChanged) this.#streets.draw(blank(below, camera), camera);
    this.#hasViewChanged = false;
    const palette = paletteOf(above.canvas);
    this.#markers = drawMarkers(blank(above, camera), camera, this.#radios, scene, palette);
    if (this.#drag?.isArea) {
      const { from, to } = this.#drag;
      paint(above, { stroke: palette.text, width: 2, dash: [6, 4] }, () => above.rect(from.x, from.y, to.x - from.x, to.y - from.y));
    }
  }

  /** @param {Scene} scene */
  #keepFramed({ spotlight, nearest }) {
    const pair = [spotlight, nearest].flatMap((id) => this.#radios.get(id ?? "") ?? []);
    const framed = { all: [...this.#radios.values()], spotlight: pair, none: [] }[this.#framing ?? "none"];
    if (framed.length === 0) return;
    this.#camera.fit(framed.map((radio) => radio.point));
    this.#hasViewChanged = true;
    if (this.#framing === "all") this.#framing = undefined;
  }
}

/**
 * Clears a canvas, and gives it the size of the view.
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @returns {CanvasRenderingContext2D}
 */
function blank(pen, camera) {
  const density = devicePixelRatio * magnification();
  const [width, height] = [camera.width, camera.height].map((side) => Math.round(side * density));
  if (pen.canvas.width !== width || pen.canvas.height !== height) Object.assign(pen.canvas, { width, height });
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, camera.width, camera.height);
  return pen;
}

/**
 * Reads the theme's colours, which `map.css` gives to properties that a canvas has no use for.
 * @param {HTMLCanvasElement} canvas
 * @returns {import("./markers.js").Palette}
 */
function paletteOf(canvas) {
  const style = getComputedStyle(canvas);
  return {
    text: style.color,
    ground: style.outlineColor,
    fresh: style.borderTopColor,
    stale: style.borderRightColor,
    talking: style.borderBottomColor,
    trouble: style.borderLeftColor,
    font: `600 ${parseFloat(style.fontSize) / magnification()}px ${style.fontFamily}`,
  };
}

/**
 * @param {MouseEvent} event
 * @returns {Point}
 */
function pixelOf({ offsetX, offsetY }) {
  return { x: offsetX / magnification(), y: offsetY / magnification() };
}

/**
 * Gives the size of the map's pixel in CSS pixels. On a wall display the console's text grows, and the map grows with it.
 * @returns {number}
 */
function magnification() {
  return parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
}

/**
 * @param {Point} one
 * @param {Point} other
 * @returns {number}
 */
function distance(one, other) {
  return Math.hypot(one.x - other.x, one.y - other.y);
}
