// Messages from .eml, .mbox and JSON Lines files.

import PostalMime from "postal-mime";
import type { Document, Schema } from "siltstone";

export const schema: Schema = {
  attributes: {
    subject: { kind: "text", weight: 2 },
    body: "text",
    sender: { kind: "tag", natural: true },
    senderName: { kind: "tag", natural: true },
    thread: "tag",
    unread: "boolean",
    date: "date",
    year: "tag",
    folder: "tag",
  },
  aliases: {
    from: "sender:*{}* OR senderName:*{}*",
    before: "date:<{}",
    after: "date:>={}",
    "is:unread": "unread:true",
    "is:read": "unread:false",
  },
};

/** A message, or the reason why a piece of the file is not one; and the bytes read so far. */
export interface Item {
  message: Document | string;
  read: number;
}

/** One character for each byte, so that a message's own charset can be applied later. */
function binary(bytes: Uint8Array): string {
  return new TextDecoder("latin1").decode(bytes);
}

/** The file's pieces, each ending with the line break that starts `separator`. */
async function* split(file: Blob, separator: string): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  for (let [at, window] = [0, 1 << 20]; at < file.size;) {
    const bytes = new Uint8Array(await file.slice(at, at + window).arrayBuffer());
    const text = binary(bytes);
    let start = 0;
    for (let end; (end = text.indexOf(separator, start) + 1) > 0; start = end) {
      yield bytes.subarray(start, end);
    }
    if (at + bytes.length === file.size) {
      yield bytes.subarray(start);
      return;
    }
    if (start === 0) window *= 2;
    at += start;
  }
}

function dated(given: unknown): { date?: Date; year?: string } {
  // As seconds, 10^11 would be the year 5138, so from there on a number is milliseconds.
  const date = new Date(
    typeof given === "number" ? given * (given < 1e11 ? 1000 : 1) : String(given),
  );
  const year = date.getUTCFullYear();
  return year > 0 && year < 10_000 ? { date, year: String(year) } : {};
}

/** The same content always gets the same id, so adding a file twice adds nothing. */
async function digest(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 12);
  return Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** A parsed document is inert: it runs no script and loads nothing. */
function textOfHtml(html: string): string {
  const { body } = new DOMParser().parseFromString(html, "text/html");
  for (const hidden of body.querySelectorAll("script, style")) hidden.remove();
  for (const block of body.querySelectorAll("br, p, div, li, td, h1, h2, h3")) block.after("\n");
  return body.textContent;
}

async function fromMail(bytes: Uint8Array<ArrayBuffer>): Promise<Document> {
  const mail = await PostalMime.parse(bytes);
  if (!mail.from && !mail.subject) throw new Error("it is not mail or JSON Lines");
  const body = mail.text ?? textOfHtml(mail.html ?? "");
  return {
    id: await digest(bytes),
    subject: mail.subject,
    body,
    sender: mail.from?.address,
    senderName: mail.from?.name === "" ? undefined : mail.from?.name,
    // A thread is named by its first message, which every reply lists first.
    thread: /<[^>]+>/.exec(mail.references ?? mail.inReplyTo ?? mail.messageId ?? "")?.[0],
    unread: !mail.headers.some(({ key, value }) => key === "status" && value.includes("R")),
    ...dated(mail.date),
  };
}

async function fromJson(bytes: Uint8Array<ArrayBuffer>): Promise<Document> {
  const parsed: unknown = JSON.parse(new TextDecoder().decode(bytes));
  if (typeof parsed !== "object" || parsed === null) throw new Error("a line is not an object");
  const record = parsed as Record<string, unknown>;
  const isText = (value: unknown) => typeof value === "string";
  const first = (...names: string[]) => names.map((name) => record[name]).find(isText);
  return {
    id: typeof record.id === "number" ? String(record.id) : (first("id") ?? (await digest(bytes))),
    subject: first("subject", "title", "name"),
    body: first("body", "text", "content") ?? Object.values(record).filter(isText).join("\n"),
    sender: first("from", "sender", "author"),
    thread: first("thread"),
    unread: record.unread !== false,
    folder: first("folder", "source", "category"),
    ...dated(record.date ?? record.timestamp),
  };
}

export async function* readMessages(file: File): AsyncGenerator<Item> {
  const start = await file.slice(0, 64).text();
  const isJson = start.trimStart().startsWith("{");
  const separator = isJson ? "\n" : start.startsWith("From ") ? "\nFrom " : undefined;
  let read = 0;
  for await (const bytes of separator
    ? split(file, separator)
    : [new Uint8Array(await file.arrayBuffer())]) {
    read += bytes.length;
    if (bytes.every((byte) => byte <= 32)) continue;
    yield { message: await (isJson ? fromJson : fromMail)(bytes).catch(String), read };
  }
}
