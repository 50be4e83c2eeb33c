// The traffic of a major incident: radios that raise alerts and report their positions, and
// dispatchers who make requests meanwhile.

import { from, id, info } from "../../support/server.js";
import { now } from "./figures.js";
import { requestNumbered, steadily } from "./load.js";

const REQUESTS_PER_SECOND = 50;
/** 48° north and 11° east, in the steps of about a metre that TS 23.032 counts in. */
const [LATITUDE, LONGITUDE] = [4_473_924, 512_637];

export class Incident {
  #room;
  #network;
  #settings;
  #reports = 0;
  #requests = 0;

  /** `settings` has the numbers of `alerts`, of `positions` a second, and of `desks` that get those. */
  constructor(room, network, settings) {
    [this.#room, this.#network, this.#settings] = [room, network, settings];
  }

  /**
   * Writes out every alert for every desk of the room. That stops this process for a while, so it
   * must come before anything is timed. The function that it returns sends them all at once, and
   * returns when they were `sentAt`, and for each alert the promises of its MESSAGEs' `statuses`.
   */
  prepareAlerts() {
    const alert = { "alert-ind": true, "mc-org": "Fire and Rescue" };
    const prepare = (_, radio) => this.#prepare(this.#room.desks.length, radio, "incident", alert);
    const copies = Array.from({ length: this.#settings.alerts }, prepare);
    const bytes = Buffer.concat(copies.flat().map(({ bytes }) => bytes));
    const statuses = copies.map((messages) => messages.map(({ status }) => status));
    return () => {
      const sentAt = now();
      this.#network.send(bytes);
      return { sentAt, statuses };
    };
  }

  /** The radios take turns to report until `signal` aborts. Resolves with each report's statuses. */
  reportPositions(signal) {
    const { alerts, positions, desks } = this.#settings;
    const report = () => {
      const messages = this.#prepare(desks, this.#reports % alerts);
      this.#network.send(Buffer.concat(messages.map(({ bytes }) => bytes)));
      return Promise.all(messages.map(({ status }) => status));
    };
    return steadily(positions, () => !signal.aborted, report);
  }

  /** The desks take turns until `signal` aborts. Resolves with each request's `start`, `wait` and `status`. */
  makeRequests(signal) {
    const { desks } = this.#room;
    const request = async () => {
      const [number, start] = [this.#requests++, now()];
      const { status } = await desks[number % desks.length].call("POST", "/requests", requestNumbered(number));
      return { start, wait: now() - start, status };
    };
    return steadily(REQUESTS_PER_SECOND, () => !signal.aborted, request);
  }

  /** Prepares a MESSAGE from a radio for each of the first desks. All have the same new position. */
  #prepare(desks, radio, group, parameters = {}) {
    const place = location(LATITUDE + this.#reports++, LONGITUDE + radio);
    return Array.from({ length: desks }, (_, number) => {
      const desk = `desk${number}`;
      const about = info({ ...from(`responder${radio}`, group), "mcptt-request-uri": id(desk), ...parameters });
      return this.#network.prepare(desk, [about, place]);
    });
  }
}

function location(latitude, longitude) {
  const coordinate = (name, value) => `<${name} type="Normal"><threebytes>${value}</threebytes></${name}>`;
  const point = `<CurrentCoordinate>${coordinate("longitude", longitude)}${coordinate("latitude", latitude)}</CurrentCoordinate>`;
  const report = `<Report ReportType="Emergency"><CurrentLocation>${point}</CurrentLocation></Report>`;
  return {
    type: "application/vnd.3gpp.mcptt-location-info+xml",
    text: `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">${report}</location-info>`,
  };
}
