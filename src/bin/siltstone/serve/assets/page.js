// The search page. Whatever comes from the store is only ever put into text nodes.

const PAGE = 10;
const FIELDS = 8;
/** Bytes of a text that are shown, and how many of them come before its first match. */
const PASSAGE = 280;
const LEAD = 60;

/** @typedef {{attribute: string, value: number, start: number, end: number}} Highlight */
/** @typedef {{id: string, fields: Record<string, unknown>, highlights: Highlight[]}} Hit */

const [token, query, status, hits, previous, next] = ["token", "query", "status", "hits", "previous", "next"].map(
  (id) => document.getElementById(id),
);
let offset = 0;
let running = new AbortController();

/** @param {string} tag @param {...(Node | string)} children @returns {HTMLElement} */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @param {string} text @param {Highlight[]} marks Offsets in UTF-8. @returns {(Node | string)[]} */
function passage(text, marks) {
  const bytes = new TextEncoder().encode(text);
  const wholeCharacter = (at) => ((bytes[at] & 0xc0) === 0x80 ? wholeCharacter(at + 1) : at);
  const part = (from, to) => new TextDecoder().decode(bytes.subarray(from, to));
  const first = marks[0]?.start ?? 0;
  let start = wholeCharacter(Math.max(0, Math.min(first - LEAD, bytes.length - PASSAGE)));
  const space = bytes.indexOf(32, start);
  if (start > 0 && space >= 0 && space < first) start = space + 1;
  const end = wholeCharacter(Math.min(bytes.length, start + PASSAGE));
  const nodes = [start > 0 ? "…" : ""];
  for (const mark of marks.filter((mark) => mark.start < end)) {
    nodes.push(part(start, mark.start));
    start = Math.min(mark.end, end);
    nodes.push(element("mark", part(mark.start, start)));
  }
  return [...nodes, part(start, end), end < bytes.length ? "…" : ""];
}

/** @param {Hit} hit @returns {HTMLElement} */
function item(hit) {
  const rows = Object.entries(hit.fields).map(([name, field]) => {
    const values = [field].flat();
    const marks = hit.highlights.filter((mark) => mark.attribute === name);
    const isVector = typeof values[0] === "object" || (typeof values[0] === "number" && values.length > FIELDS);
    if (marks.length === 0) return { name, nodes: isVector ? null : passage(values.join(", "), []) };
    const shown = marks.filter((mark) => mark.value === marks[0].value);
    return { name, nodes: passage(values[marks[0].value], shown), matched: true };
  });
  const shown = rows.filter((row, index) => row.nodes && (row.matched || index < FIELDS));
  const list = shown.flatMap((row) => [element("dt", row.name), element("dd", ...row.nodes)]);
  return element("li", element("h2", hit.id), element("dl", ...list));
}

/** @param {number} from */
async function search(from) {
  running.abort();
  const { signal } = (running = new AbortController());
  let page = { hits: [], total: 0 };
  let failure = "";
  try {
    const response = await fetch("v1/search", {
      method: "POST",
      headers: token.value ? { authorization: `Bearer ${token.value.trim()}` } : {},
      body: JSON.stringify({ query: query.value, as_you_type: true, offset: from, limit: PAGE }),
      signal,
    });
    const body = await response.json();
    if (response.status === 401) token.hidden = false;
    if (response.ok) page = body;
    else failure = response.status === 401 ? "Enter this server's token to search." : body.error.message;
  } catch (error) {
    failure = `The search failed: ${error.message}`;
  }
  if (signal.aborted) return;
  offset = from;
  const last = from + page.hits.length;
  const range = page.hits.length < page.total ? `${from + 1} to ${last} of ` : "";
  status.textContent = failure || `${range}${page.total.toLocaleString("en")} ${page.total === 1 ? "hit" : "hits"}`;
  for (const part of page.read_as_text ?? []) status.append(`. “${part.text}” was read as words: ${part.reason}`);
  status.classList.toggle("failed", failure !== "");
  hits.replaceChildren(...page.hits.map(item));
  previous.hidden = from === 0;
  next.hidden = last >= page.total;
  scrollTo(0, 0);
}

// A link may give the query after a #, which browsers keep from servers and their logs.
query.value = new URLSearchParams(location.hash.slice(1)).get("query") ?? query.value;
for (const input of [token, query]) input.addEventListener("input", () => search(0));
previous.addEventListener("click", () => search(offset - PAGE));
next.addEventListener("click", () => search(offset + PAGE));
search(0);
