import { Analyser, brief, constellation, trend } from "./charts.js";

/** @typedef {{p50: number, p99: number}} Percentiles */
/** @typedef {{path: string, value: string}} Setting */
/**
 * @typedef {object} Report
 * @property {string} link
 * @property {number} seconds
 * @property {{sent: number, received: number, lost: number}} samples
 * @property {number} [blocks]
 * @property {number} [block_errors]
 * @property {number} [bler_theory]
 * @property {number} [tx_power]
 * @property {number} [snr_db]
 * @property {number} [late_feedback]
 * @property {object[]} [changes]
 * @property {Percentiles} [latency_us]
 * @property {Percentiles} [loop_us]
 * @property {Record<string, Percentiles>} [hops_us]
 */
/** @typedef {{error?: string, report?: Report, settings?: Setting[], rate: number, spectrum?: number[], symbols?: number[]}} State */

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const canvas = (/** @type {string} */ id) => /** @type {HTMLCanvasElement} */ (byId(id));

/**
 * Text always goes in as text, never as markup.
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag @param {...(string | Node)} children
 */
function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/** @param {string} id @param {string} text @param {boolean} bad */
function say(id, text, bad) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).classList.toggle("bad", bad);
}

/** @param {string} route @param {Setting} [body] */
async function ask(route, body) {
  const token = decodeURIComponent(location.hash.replace(/^#token=/, ""));
  const response = await fetch(route, { method: body ? "POST" : "GET", body: JSON.stringify(body), headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (!response.ok) throw new RangeError(await response.text());
  return response;
}

/** @type {Map<string, HTMLInputElement>} */
const inputs = new Map();
let touched = -Infinity; // just after a change, the settings that come may still be the old ones

/** @param {string} path */
function control(path) {
  const input = make("input"), label = make("label", path), form = make("form");
  input.id = label.htmlFor = path;
  const send = async () => {
    const { value } = input;
    touched = performance.now();
    try {
      const [change] = /** @type {{sample: number}[]} */ (await (await ask("api/set", { path, value })).json());
      say("answer", `${path} is ${value} from sample ${change.sample.toLocaleString("en")}`, false);
    } catch (error) {
      say("answer", /** @type {Error} */ (error).message, true);
    }
  };
  const [down, up] = [-1, 1].map((sign) => {
    const button = make("button", sign < 0 ? "−" : "+");
    button.type = "button";
    button.ariaLabel = `${sign < 0 ? "Lower" : "Raise"} ${path}`;
    button.onclick = () => {
      const value = Number(input.value), step = /db/.test(path) || value === 0 ? 1 : 10 ** Math.floor(Math.log10(Math.abs(value)) - 0.5);
      input.value = String(Number((value + sign * step).toPrecision(10)));
      send();
    };
    return button;
  });
  form.onsubmit = (event) => { event.preventDefault(); send(); input.blur(); };
  form.append(label, down, input, up);
  if (inputs.size === 0) byId("controls").replaceChildren();
  byId("controls").append(form);
  inputs.set(path, input);
  return input;
}

/**
 * Wilson's 95% interval, as logarithms.
 * @param {number} errors @param {number} blocks
 */
function interval(errors, blocks) {
  const z = 1.96, half = z * Math.sqrt(errors * (1 - errors / blocks) + z * z / 4);
  const [low, high] = [-half, half].map((h) => Math.log10((errors + z * z / 2 + h) / (blocks + z * z)));
  return { value: Math.log10(errors / blocks), low: errors ? low : -Infinity, high };
}

/** @type {import("./charts.js").Reading[]} */
let readings = [];
/** @type {Report | undefined} */
let previous;
let before = { blocks: 0, errors: 0 }; // the counts at the last change

/** @param {Report} r */
function showReport(r) {
  if (previous && r.seconds < previous.seconds) [previous, readings, before] = [undefined, [], { blocks: 0, errors: 0 }];
  if ((r.changes?.length ?? 0) !== (previous?.changes?.length ?? 0)) before = { blocks: r.blocks ?? 0, errors: r.block_errors ?? 0 };
  const coded = r.block_errors !== undefined, blocks = (r.blocks ?? 0) - before.blocks, errors = (r.block_errors ?? 0) - before.errors;
  if (coded && blocks > 0) readings.push({ time: r.seconds, ...interval(errors, blocks) });
  if (!coded && r.snr_db !== undefined) readings.push({ time: r.seconds, value: r.snr_db, low: r.snr_db, high: r.snr_db });
  readings = readings.slice(-240);
  byId("trend-title").textContent = coded ? "Block error rate since the last change, with its 95% band" : r.snr_db === undefined ? "No code, so no error rate" : "SNR in decibels";
  trend(canvas("trend"), readings, Math.log10(r.bler_theory ?? NaN), r.snr_db === undefined || coded);

  const rate = (r.samples.received - (previous?.samples.received ?? 0)) / (r.seconds - (previous?.seconds ?? 0));
  /** @type {[string, string | undefined, boolean?][]} */
  const readouts = [
    ["rate", brief(rate || 0) + "S/s"],
    ["error rate", coded && blocks > 0 ? (errors / blocks).toExponential(2) : undefined],
    ["errors", coded ? `${brief(errors)} / ${brief(blocks)}` : undefined],
    ["SNR", r.snr_db?.toFixed(2).concat(" dB")],
    ["TX power", r.tx_power?.toFixed(3)],
    ["late feedback", r.late_feedback?.toString(), Boolean(r.late_feedback)],
    ["samples lost", brief(r.samples.lost), r.samples.lost > 0],
  ];
  byId("readouts").replaceChildren(...readouts.flatMap(([name, text, bad]) => {
    const value = make("dd", text ?? "");
    value.classList.toggle("bad", Boolean(bad));
    return text ? [make("div", make("dt", name), value)] : [];
  }));
  showHops(r);
  previous = r;
}

/** @param {Report} r */
function showHops(r) {
  const hops = r.hops_us ?? {}, longest = (r.loop_us ?? r.latency_us)?.p50 ?? 1;
  const rows = { "TX → channel": hops.tx_to_channel, channel: hops.channel, "channel → RX": hops.channel_to_rx, RX: hops.rx, "one way": r.latency_us, loop: r.loop_us };
  byId("hops").replaceChildren(...Object.entries(rows).flatMap(([name, p]) => {
    if (!p) return [];
    const bar = make("div");
    bar.style.width = `${Math.min(100, 100 * p.p50 / longest)}%`;
    return [make("tr", ...[name, bar, p.p50.toFixed(0), p.p99.toFixed(0)].map((cell) => make("td", cell)))];
  }));
}

const analyser = new Analyser(canvas("spectrum"), canvas("waterfall"));
/** @type {number[][]} */
let looks = [];

/** @param {State} state */
function show({ error, report, settings, rate, spectrum, symbols }) {
  say("status", error ?? `link ${report?.link}`, Boolean(error));
  if (error) return;
  if (report && report.seconds !== previous?.seconds) showReport(report);
  if (spectrum) analyser.draw(spectrum, rate);
  if (symbols) constellation(canvas("constellation"), looks = [...looks.slice(-3), symbols]);
  for (const { path, value } of settings ?? []) {
    const input = inputs.get(path) ?? control(path);
    if (document.activeElement !== input && performance.now() > touched + 1500) input.value = String(Number(value));
  }
}

// The next request waits for the last, so a slow browser only sees fewer pictures.
async function poll() {
  try {
    if (!document.hidden) show(await (await ask("api/state")).json());
  } catch (error) {
    say("status", error instanceof RangeError ? error.message : "the run has ended, or its server is away", true);
  }
  setTimeout(poll, 100);
}
poll();
