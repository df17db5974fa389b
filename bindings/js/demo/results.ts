// The search box, the hits and the facets.

import type { Hit, Page, Scalar, Store } from "siltstone";

import { byId, counted, describe, element, marked } from "./dom.ts";
import { about, dialog, isUnread, openMessage, subject } from "./message.ts";

const FACETS = { folder: "Folder", year: "Year", sender: "From" };
const FACET_VALUES = 6;
const PAGE = 20;

const query = byId("query", HTMLInputElement);
const hits = byId("hits", HTMLOListElement);
const more = byId("more", HTMLButtonElement);
const summary = byId("summary", HTMLElement);
const misread = byId("misread", HTMLElement);

/** A thread, shown by its best message. */
function showHit(hit: Hit, onOpen: (hit: Hit) => void): HTMLElement {
  const size = hit.groupSize ?? 1;
  const details = element("span", about(hit), size > 1 ? ` · ${size} found in this thread` : "");
  details.className = "about";
  const passage = element("span");
  const snippet = hit.snippets?.body;
  if (snippet) {
    const { text, highlights, cutBefore, cutAfter } = snippet;
    passage.append(cutBefore ? "… " : "", marked(text, highlights), cutAfter ? " …" : "");
  }
  const title = element("strong", subject(hit));
  title.classList.toggle("unread", isUnread(hit));
  const button = element("button", title, details, passage);
  button.dataset.id = hit.id;
  button.onclick = () => {
    onOpen(hit);
  };
  return element("li", button);
}

/** The arrow keys go from the search box through the hits, and `/` goes back to it. */
function navigate(event: KeyboardEvent): void {
  const stops = [query, ...hits.querySelectorAll("button")];
  const at = stops.findIndex((stop) => stop === document.activeElement);
  const moves: Record<string, number> =
    at < 0 ? { "/": 0 } : { "/": 0, ArrowDown: at + 1, ArrowUp: at - 1 };
  const next = stops[moves[event.key] ?? -1];
  if (dialog.open || !next || next === document.activeElement) return;
  event.preventDefault();
  next.focus();
}

export class Results {
  readonly #store: Store;
  readonly #chosen = new Map<string, Scalar>();
  #limit = PAGE;
  #searching = false;
  #stale = false;

  constructor(store: Store) {
    this.#store = store;
    query.oninput = () => void this.refresh();
    more.onclick = () => void this.refresh(this.#limit + PAGE);
    document.onkeydown = navigate;
    // The list is redrawn only now, since the dialog gives the focus back to the hit that opened it.
    dialog.onclose = () => void this.refresh(this.#limit);
    query.focus();
  }

  /** Runs one search at a time, and skips the keystrokes that come meanwhile. */
  async refresh(limit = PAGE): Promise<void> {
    this.#limit = limit;
    this.#stale = true;
    if (this.#searching) return;
    this.#searching = true;
    while (this.#stale) {
      this.#stale = false;
      await this.#search().catch((error: unknown) => (summary.textContent = describe(error)));
    }
    this.#searching = false;
  }

  readonly #open = (hit: Hit): void => {
    openMessage(this.#store, hit, this.#open).catch((error: unknown) => {
      byId("message-about", HTMLElement).textContent = describe(error);
    });
  };

  async #search(): Promise<void> {
    const [text, started] = [query.value, performance.now()];
    const browsing = text.trim() === "";
    const page = await this.#store.search(text, {
      asYouType: true,
      timeZone: "local",
      group: "thread",
      limit: this.#limit,
      total: true,
      highlights: true,
      snippets: { body: 200 },
      facets: Object.keys(FACETS),
      facetLimit: FACET_VALUES,
      filter: Array.from(this.#chosen, ([attribute, equals]) => ({ attribute, equals })),
      sort: browsing ? { attribute: "date", descending: true } : undefined,
    });
    const [total, millis] = [page.total ?? 0, Math.ceil(performance.now() - started)];
    const isEmpty = total === 0 && browsing && this.#chosen.size === 0;
    byId("empty", HTMLElement).hidden = !isEmpty;
    summary.textContent = isEmpty ? "" : `${counted(total, "message")} in ${millis} ms`;
    const parts = page.readAsText ?? [];
    misread.textContent = parts
      .map((part) => `“${part.text}” was read as words: ${part.reason}.`)
      .join(" ");
    const focused = hits.querySelector<HTMLElement>(":focus")?.dataset.id;
    hits.replaceChildren(...page.hits.map((hit) => showHit(hit, this.#open)));
    [...hits.querySelectorAll("button")].find((button) => button.dataset.id === focused)?.focus();
    more.hidden = page.hits.reduce((shown, hit) => shown + (hit.groupSize ?? 1), 0) >= total;
    this.#showFacets(page);
  }

  #showFacets(page: Page): void {
    const focused = document.activeElement?.id ?? "";
    const sections = Object.entries(FACETS).flatMap(([attribute, title]) => {
      const counts = page.facets[attribute] ?? [];
      const chosen = this.#chosen.get(attribute);
      // A filter that leaves nothing must still be there to turn off.
      if (chosen !== undefined && counts.length === 0) counts.push({ value: chosen, count: 0 });
      const buttons = counts.map(({ value, count }) => {
        const button = element(
          "button",
          element("span", String(value)),
          element("span", count.toLocaleString()),
        );
        button.id = `facet-${attribute}-${String(value)}`;
        button.ariaPressed = String(value === chosen);
        button.onclick = () => {
          if (value === chosen) this.#chosen.delete(attribute);
          else this.#chosen.set(attribute, value);
          void this.refresh();
        };
        return button;
      });
      return buttons.length > 0 ? [element("section", element("h2", title), ...buttons)] : [];
    });
    byId("facets", HTMLElement).replaceChildren(...sections);
    if (focused.startsWith("facet-")) document.getElementById(focused)?.focus();
  }
}
