// baresip, a SIP phone, as one radio. A shim stands between it and the gateway, and plays the MCPTT
// server only so far as to grant a login and to add or remove the mcptt-info body. It leaves the
// SDP as it is, so the RTP goes straight between the two.

import dgram from "node:dgram";
import { once } from "node:events";
import { readFile, readdir, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { temporaryFolder } from "./installation.js";
import { freePort } from "./ports.js";
import { Program, run } from "./program.js";
import { from, info } from "./server.js";
import { samplesOf } from "./voice.js";

const LOOPBACK = "127.0.0.1";
const WAV_HEADER_BYTES = 44;

/** What the phone's microphone gives, all the time. */
export const PHONE_HZ = 700;

/** Starts the shim. The phone follows with `switchOn`, once the desk is registered. */
export async function prepareBaresip() {
  // baresip takes the port after its own for TLS.
  const [folder, port, rtpPort] = [await temporaryFolder(), await freePort(2), await freePort(10)];
  const shim = await startShim(port);
  let program;
  return {
    proxy: `sip:${LOOPBACK}:${shim.port};transport=udp`,

    /** Starts the phone, which answers every call. With `calls`, it calls the desk at once. */
    async switchOn({ calls }) {
      const tone = path.join(folder, "microphone.wav");
      await run("sox", ["-n", "-r", "16000", "-c", "1", "-b", "16", tone, "synth", "120", "sine", `${PHONE_HZ}`, "vol", "0.3"]);
      const modules = ["amr", "aufile", "aubridge", "sndfile"].map((name) => `module ${name}.so`);
      const config = [
        ...[`sip_listen ${LOOPBACK}:${port}`, `net_interface ${LOOPBACK}`, `rtp_ports ${rtpPort}-${rtpPort + 9}`],
        // It is asked nothing, and keeps baresip from the system's name servers.
        `dns_server ${LOOPBACK}:${shim.port}`,
        ...[`audio_source aufile,${tone}`, "audio_player aubridge,speaker", "audio_alert aubridge,bell", `snd_path ${folder}`],
        ...["module_path /usr/lib/baresip/modules", ...modules, "module_tmp account.so", "module_app menu.so"],
      ];
      await writeFile(path.join(folder, "config"), `${config.join("\n")}\n`);
      const account = `<sip:radio@${LOOPBACK}>;regint=0;answermode=auto;audio_codecs=AMR-WB/16000/1`;
      await writeFile(path.join(folder, "accounts"), `${account}\n`);
      const dial = calls ? ["-e", `/dial sip:desk@${LOOPBACK}:${shim.port}`] : [];
      program = new Program("baresip", ["-4", "-s", "-f", folder, ...dial], { cwd: folder });
      await program.printed(/baresip is ready/);
    },

    /** What the phone's decoder has given so far, at 16 kHz. */
    async heard() {
      const file = (await readdir(folder)).find((name) => name.endsWith("-dec.wav"));
      return file ? samplesOf((await readFile(path.join(folder, file))).subarray(WAV_HEADER_BYTES)) : [];
    },

    get log() {
      return program?.transcript ?? "";
    },
    async remove() {
      await program?.signal("SIGKILL");
      shim.close();
      await rm(folder, { recursive: true, force: true });
    },
  };
}

async function startShim(phonePort) {
  const socket = dgram.createSocket("udp4").bind(0, LOOPBACK);
  await once(socket, "listening");
  const desk = {};
  socket.on("message", (bytes, source) => {
    const text = bytes.toString();
    const send = (message, port) => socket.send(message, port, LOOPBACK);
    if (source.port === phonePort) {
      send(text.startsWith("INVITE") ? withInfo(addressed(text, desk.contact)) : text, desk.port);
    } else if (/^(REGISTER|PUBLISH|OPTIONS) /.test(text)) {
      desk.port = source.port;
      desk.contact ??= text.match(/^Contact: <([^>]+)>/m)?.[1];
      send(granting(text), source.port);
    } else {
      send(text.startsWith("INVITE") ? onlySdp(addressed(text, `sip:radio@${LOOPBACK}:${phonePort}`)) : text, phonePort);
    }
  });
  return { port: socket.address().port, close: () => socket.close() };
}

function granting(request) {
  const copied = request.match(/^(Via|From|To|Call-ID|CSeq): .*\r\n/gm).join("");
  return `SIP/2.0 200 OK\r\n${copied}Expires: 3600\r\nContent-Length: 0\r\n\r\n`;
}

function addressed(request, uri) {
  return request.replace(/ \S+/, ` ${uri}`);
}

function onlySdp(request) {
  return withBody(request, "application/sdp", request.match(/^v=0\r\n(.=.*\r\n)*/m)[0]);
}

function withInfo(request) {
  const parts = [{ type: "application/sdp", text: request.split("\r\n\r\n")[1] }, info({ "session-type": "private", ...from("engine7") })];
  const body = parts.map(({ type, text }) => `--part\r\nContent-Type: ${type}\r\n\r\n${text}\r\n`).join("");
  return withBody(request, "multipart/mixed;boundary=part", `${body}--part--\r\n`);
}

function withBody(request, type, body) {
  const head = request.split("\r\n\r\n")[0].replace(/\r\nContent-(Type|Length):.*/g, "");
  return `${head}\r\nContent-Type: ${type}\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
}
