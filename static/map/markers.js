// The radios, drawn over the streets. Shape and words say all that colour does.

import { project } from "./camera.js";
import { scaleBar } from "./streets.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./camera.js").Point} Point */
/** @typedef {{ latitude: number, longitude: number }} Place */

/**
 * @typedef {object} Radio
 * @property {string} id
 * @property {string} name
 * @property {Point} point
 * @property {number} asOf The time that its age counts from.
 * @property {number} accuracy In metres, or 0 if that is not known.
 * @property {Point[]} trail Where it has been while the map was open, oldest first.
 */

/**
 * @typedef {object} Scene
 * @property {string} now
 * @property {number} staleAfterMs
 * @property {number} goneAfterMs
 * @property {string | null} spotlight
 * @property {string | null} nearest
 * @property {Place[]} track That of the radio in the spotlight, newest first.
 * @property {string[]} picked
 * @property {string[]} inTrouble
 * @property {string[]} talking
 * @property {boolean} isPicking
 */

/** @typedef {"stale" | "fresh" | "talking" | "trouble"} Look */
/** @typedef {{ radio: Radio, pixel: Point, age: number, look: Look }} Marker */
/** @typedef {Record<Look | "text" | "ground" | "font", string>} Palette */

/** In the order in which they are drawn, so that the gravest is on top. @type {Look[]} */
const LOOKS = ["stale", "fresh", "talking", "trouble"];
const RADIUS = 6;
/** With more radios in view, trails and accuracy would only hide each other. */
const MAX_DETAILED = 300;
const LINE_HEIGHT = 16;
const CELL_WIDTH = 32;

/**
 * Draws the radios that are in view, and returns them.
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @param {Map<string, Radio>} radios
 * @param {Scene} scene
 * @param {Palette} palette
 * @returns {Marker[]}
 */
export function drawMarkers(pen, camera, radios, scene, palette) {
  const markers = place(camera, radios, scene);
  const [spotlit, nearest] = [scene.spotlight, scene.nearest].map((id) => radios.get(id ?? ""));
  const detailed = markers.filter(({ radio }) => markers.length <= MAX_DETAILED || radio === spotlit);
  /** @type {(points: Point[]) => void} */
  const line = (points) =>
    points.map((point) => camera.toScreen(point)).forEach(({ x, y }, index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));

  pen.lineJoin = pen.lineCap = "round";
  paint(pen, { stroke: palette.fresh, alpha: 0.45, width: 2 }, () => {
    detailed.forEach(({ radio }) => line([...radio.trail, radio.point]));
    line(scene.track.map(project));
  });
  if (spotlit && nearest) {
    paint(pen, { stroke: palette.text, width: 1.5, dash: [2, 6] }, () => line([spotlit.point, nearest.point]));
  }
  for (const look of LOOKS) {
    const alike = (/** @type {Marker} */ marker) => marker.look === look;
    paint(pen, { fill: palette[look], alpha: 0.15 }, () =>
      detailed.filter(alike).forEach(({ radio, pixel }) => circle(pen, pixel, radio.accuracy / camera.metresPerPixel)),
    );
    // A stale position is hollow, even that of a radio in trouble.
    for (const isStale of [true, false]) {
      const [fill, stroke] = isStale ? [palette.ground, palette[look]] : [palette[look], palette.ground];
      const those = markers.filter((marker) => alike(marker) && marker.age > scene.staleAfterMs === isStale);
      paint(pen, { fill, stroke, width: 2 }, () => those.forEach((marker) => shape(pen, marker)));
    }
  }
  const ringed = new Set([...scene.picked, scene.spotlight]);
  paint(pen, { stroke: palette.text, width: 2 }, () =>
    markers.filter(({ radio }) => ringed.has(radio.id)).forEach(({ pixel }) => circle(pen, pixel, 2.2 * RADIUS)),
  );
  drawLabels(pen, markers, scene, palette);
  drawScale(pen, camera, palette);
  return markers;
}

/**
 * @param {Camera} camera
 * @param {Map<string, Radio>} radios
 * @param {Scene} scene
 * @returns {Marker[]}
 */
function place(camera, radios, scene) {
  const [now, inTrouble, talking] = [Date.parse(scene.now), new Set(scene.inTrouble), new Set(scene.talking)];
  return [...radios.values()].flatMap((radio) => {
    const [pixel, age] = [camera.toScreen(radio.point), now - radio.asOf];
    /** @type {Look} */
    const quiet = age > scene.staleAfterMs ? "stale" : "fresh";
    const look = inTrouble.has(radio.id) ? "trouble" : talking.has(radio.id) ? "talking" : quiet;
    const isShown = camera.shows(pixel, 100) && (age < scene.goneAfterMs || look === "trouble");
    return isShown ? [{ radio, pixel, age, look }] : [];
  });
}

/**
 * Writes the names that have room, and always those that matter now.
 * @param {CanvasRenderingContext2D} pen
 * @param {Marker[]} markers
 * @param {Scene} scene
 * @param {Palette} palette
 */
function drawLabels(pen, markers, scene, palette) {
  const rank = (/** @type {Marker} */ { radio, look }) =>
    Math.max(LOOKS.indexOf(look), [scene.spotlight, scene.nearest].includes(radio.id) ? 2 : 0);
  const taken = new Set();
  for (const marker of [...markers].sort((one, other) => rank(other) - rank(one))) {
    const { radio, pixel, age, look } = marker;
    const [column, row] = [Math.floor(pixel.x / CELL_WIDTH), Math.floor(pixel.y / LINE_HEIGHT)];
    const cells = [0, 1, 2, 3].flatMap((step) => [0, 1].map((down) => (row + down) * 1000 + column + step));
    const isRoutine = rank(marker) < 2;
    if (isRoutine && (markers.length > MAX_DETAILED || cells.some((cell) => taken.has(cell)))) continue;
    cells.forEach((cell) => taken.add(cell));
    const notes = [{ trouble: "ALERT", talking: "talking", fresh: "", stale: "" }[look], ageInWords(age)];
    const text = [radio.name, ...notes].filter(Boolean).join(" · ");
    write(pen, text, { x: pixel.x + 2.6 * RADIUS, y: pixel.y }, look === "fresh" ? palette.text : palette[look], palette);
  }
}

/**
 * @param {number} milliseconds
 * @returns {string} Nothing, for less than a minute.
 */
function ageInWords(milliseconds) {
  const minutes = Math.floor(milliseconds / 60_000);
  return minutes < 1 ? "" : minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h`;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @param {Palette} palette
 */
function drawScale(pen, camera, palette) {
  const { pixels, label } = scaleBar(camera);
  paint(pen, { fill: palette.text }, () => pen.rect(10, 24, pixels, 3));
  write(pen, `${label} · north is up`, { x: 10, y: 14 }, palette.text, palette);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {Point} pixel
 * @param {string} colour
 * @param {Palette} palette
 */
function write(pen, text, { x, y }, colour, { ground, font }) {
  Object.assign(pen, { font, textBaseline: "middle", lineWidth: 3, strokeStyle: ground, fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/**
 * Draws all that `trace` outlines in one go, which is what keeps thousands of radios cheap.
 * @param {CanvasRenderingContext2D} pen
 * @param {{ fill?: string, stroke?: string, alpha?: number, width?: number, dash?: number[] }} style
 * @param {() => void} trace
 */
export function paint(pen, { fill, stroke, alpha = 1, width = 1, dash = [] }, trace) {
  pen.save();
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, globalAlpha: alpha, lineWidth: width });
  pen.setLineDash(dash);
  pen.beginPath();
  trace();
  if (fill) pen.fill();
  if (stroke) pen.stroke();
  pen.restore();
}

/**
 * Outlines a triangle for a radio in trouble, a square for a talker, and a dot for any other.
 * @param {CanvasRenderingContext2D} pen
 * @param {Marker} marker
 */
function shape(pen, { pixel, look }) {
  const { x, y } = pixel;
  if (look === "trouble") {
    pen.moveTo(x, y - 1.8 * RADIUS);
    pen.lineTo(x + 1.7 * RADIUS, y + 1.2 * RADIUS);
    pen.lineTo(x - 1.7 * RADIUS, y + 1.2 * RADIUS);
    pen.closePath();
  } else if (look === "talking") {
    pen.rect(x - 1.2 * RADIUS, y - 1.2 * RADIUS, 2.4 * RADIUS, 2.4 * RADIUS);
  } else {
    circle(pen, pixel, RADIUS);
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Point} pixel
 * @param {number} radius
 */
function circle(pen, { x, y }, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}
