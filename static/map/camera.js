// What part of the world is in view. The world is the unit square of Web Mercator, from the
// north-west, and repeats to the east and the west, so the date line is a line like any other.

/** @typedef {{ x: number, y: number }} Point */

export const TILE = 256;
const EQUATOR_M = 40_075_017;
const MAX_LATITUDE = 85.051;
const MAX_ZOOM = 20;
/** A few radios that stand close together still get their streets around them. */
const MAX_FITTED_ZOOM = 17;
const RADIANS = Math.PI / 180;

/**
 * @param {{ latitude: number, longitude: number }} position
 * @returns {Point}
 */
export function project({ latitude, longitude }) {
  const north = clamp(latitude, -MAX_LATITUDE, MAX_LATITUDE) * RADIANS;
  return { x: longitude / 360 + 0.5, y: 0.5 - Math.asinh(Math.tan(north)) / (2 * Math.PI) };
}

/**
 * @param {Point} point
 * @returns {{ latitude: number, longitude: number }}
 */
export function unproject({ x, y }) {
  const latitude = Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) / RADIANS;
  return { latitude, longitude: shortest(x - 0.5) * 360 };
}

export class Camera {
  centre = { x: 0.5, y: 0.5 };
  zoom = 1;
  width = 0;
  height = 0;

  /** The width of the world, in pixels. */
  get scale() {
    return TILE * 2 ** this.zoom;
  }

  /** At the middle of the view. */
  get metresPerPixel() {
    return (EQUATOR_M * Math.cos(unproject(this.centre).latitude * RADIANS)) / this.scale;
  }

  /**
   * @param {Point} point
   * @returns {Point}
   */
  toScreen({ x, y }) {
    const { centre, scale } = this;
    return { x: shortest(x - centre.x) * scale + this.width / 2, y: (y - centre.y) * scale + this.height / 2 };
  }

  /**
   * @param {Point} pixel
   * @returns {Point}
   */
  toWorld({ x, y }) {
    const { centre, scale } = this;
    return { x: centre.x + (x - this.width / 2) / scale, y: centre.y + (y - this.height / 2) / scale };
  }

  /**
   * @param {Point} pixel
   * @param {number} margin How far outside the view still counts.
   * @returns {boolean}
   */
  shows({ x, y }, margin) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    const { x, y } = this.toWorld({ x: this.width / 2 + right, y: this.height / 2 + down });
    this.centre = { x: x - Math.floor(x), y: clamp(y, 0, 1) };
  }

  /**
   * @param {number} steps
   * @param {Point} pixel The one that stays where it is.
   */
  zoomAt(steps, { x, y }) {
    const [right, down] = [x - this.width / 2, y - this.height / 2];
    this.pan(right, down);
    this.zoom = clamp(this.zoom + steps, 1, MAX_ZOOM);
    this.pan(-right, -down);
  }

  /** @param {Point[]} points */
  fit(points) {
    const [first] = points;
    if (!first) return;
    const span = (/** @type {number[]} */ values) => {
      const [least, most] = [Math.min(...values), Math.max(...values)];
      return { middle: (least + most) / 2, length: most - least };
    };
    const across = span(points.map(({ x }) => first.x + shortest(x - first.x)));
    const down = span(points.map(({ y }) => y));
    const scale = 0.6 * Math.min(this.width / across.length, this.height / down.length);
    this.centre = { x: across.middle, y: down.middle };
    this.zoom = clamp(Math.log2(scale / TILE) || 1, 1, MAX_FITTED_ZOOM);
  }
}

/**
 * Takes a distance to the east round the world the shorter way.
 * @param {number} east
 * @returns {number}
 */
function shortest(east) {
  return east - Math.round(east);
}

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 * @returns {number}
 */
function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
