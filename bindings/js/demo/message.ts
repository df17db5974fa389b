// One message, opened, with the others of its thread.

import type { Hit, Store } from "siltstone";

import { byId, element, marked } from "./dom.ts";

/** The most messages of a thread that are listed. */
const THREAD = 100;

export const dialog = byId("message", HTMLDialogElement);
const thread = byId("message-thread", HTMLElement);

function whole(hit: Hit, attribute: string): DocumentFragment {
  const text = hit.document?.[attribute];
  const highlights = hit.highlights?.filter((span) => span.attribute === attribute) ?? [];
  return marked(typeof text === "string" ? text : "", highlights);
}

export function subject(hit: Hit): Node | string {
  return hit.document?.subject ? whole(hit, "subject") : "(no subject)";
}

export function about({ document }: Hit): string {
  const day =
    document?.date instanceof Date && document.date.toLocaleDateString([], { dateStyle: "medium" });
  return [document?.senderName ?? document?.sender, day, document?.folder]
    .filter((part) => typeof part === "string")
    .join(" · ");
}

export function isUnread(hit: Hit): boolean {
  return hit.document?.unread === true;
}

/** Shows a message and marks it read. Its text is not indexed again. */
export async function openMessage(
  store: Store,
  hit: Hit,
  onOpen: (other: Hit) => void,
): Promise<void> {
  byId("message-subject", HTMLElement).replaceChildren(subject(hit));
  byId("message-about", HTMLElement).replaceChildren(about(hit));
  byId("message-body", HTMLElement).replaceChildren(whole(hit, "body"));
  if (!dialog.open) {
    thread.replaceChildren();
    dialog.showModal();
  }
  if (isUnread(hit)) await store.update(hit.id, { set: { unread: false } });

  const value = hit.document?.thread;
  if (typeof value !== "string") return;
  const { hits } = await store.search(
    { attribute: "thread", value },
    { sort: { attribute: "date" }, limit: THREAD },
  );
  if (hits.length < 2) return;
  const hadFocus = thread.contains(document.activeElement);
  const buttons = hits.map((other) => {
    const button = element("button", about(other));
    button.ariaPressed = String(other.id === hit.id);
    button.classList.toggle("unread", isUnread(other));
    button.onclick = () => {
      onOpen(other);
    };
    return button;
  });
  thread.replaceChildren(...buttons);
  const current = buttons.find((button) => button.ariaPressed === "true");
  current?.scrollIntoView({ block: "nearest" });
  if (hadFocus) current?.focus();
}
