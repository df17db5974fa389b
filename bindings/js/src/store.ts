import { abortable, signalOf, takeSignal } from "./abort.js";
import { batches, isAsyncIterable, isCollection } from "./batches.js";
import { latch } from "./calls.js";
import { failure, hasCode } from "./errors.js";
import { IdSet } from "./id-set.js";
import {
  type Link,
  type Sender,
  call,
  carriedOn,
  persistently,
  placed,
  several,
  withRetriedTurn,
  withTimeout,
} from "./link.js";
import { localTurns } from "./locks.js";
import { checkIsSecret, copySecret } from "./options.js";
import { CHUNK_BYTES } from "./owner.js";
import { type Begin, Steps } from "./steps.js";
import { type Transaction, conduct } from "./transaction.js";
import type {
  Abortable,
  Attribute,
  Commit,
  CompleteOptions,
  Completion,
  DetailedStats,
  Document,
  ListOptions,
  MatchOptions,
  Page,
  Query,
  ReadOptions,
  Schema,
  SearchOptions,
  Secret,
  Snapshot,
  SortKey,
  Storable,
  Update,
  Upgrade,
} from "./types.js";
import { bulkUpdate } from "./updates.js";
import { encode, isPlainObject } from "./wire.js";

type InTurn = (turn: Sender) => Promise<number>;

/** An open store. Every method rejects with a `SiltstoneError`, or with the reason of its signal. */
export class Store {
  readonly #link: Link;
  readonly #writes = new Set<Promise<unknown>>();
  readonly #inOrder = localTurns();
  /** A generation that the store is known to have reached. */
  #generation: number | undefined;
  /** @internal */
  protected closing: Promise<void> | undefined;

  /** @internal */
  constructor(link: Link) {
    this.#link = link;
  }

  /** Searches for what someone typed, or for a query object. Empty text matches everything. */
  search(
    query: string | Query,
    options?: SearchOptions<SortKey | readonly SortKey[]>,
  ): Promise<Page> {
    return this.read("search", { query, options }, options?.timeoutMs);
  }

  count(query: string | Query = "", options?: MatchOptions): Promise<number> {
    return this.read("count", { query, options }, options?.timeoutMs);
  }

  get(id: string, options?: ReadOptions): Promise<Document | undefined> {
    return this.read("get", { id, options });
  }

  /**
   * Every document, highest shard key first, fetched a page at a time. Writes may go on meanwhile: a
   * document that keeps its shard key throughout comes exactly once.
   */
  async *documents(options?: ListOptions): AsyncGenerator<Document, void> {
    let after: string | undefined;
    do {
      const page: { documents: Document[]; next?: string } = await this.read("list", {
        options: { ...options, after },
      });
      for (const document of page.documents) {
        options?.signal?.throwIfAborted();
        yield document;
      }
      after = page.next;
    } while (after !== undefined);
  }

  /** One of the app's own values, which `setMeta` sets in a transaction. */
  meta(key: string, options?: ReadOptions): Promise<string | undefined> {
    return this.read("meta", { key, options });
  }

  /** All of the app's own values, by key. */
  metaEntries(options?: ReadOptions): Promise<Record<string, string>> {
    return this.read("metaEntries", { options });
  }

  /** The commonest words that start with `prefix`. */
  complete(prefix: string, options?: CompleteOptions): Promise<Completion[]> {
    return this.read("complete", { prefix, options }, options?.timeoutMs);
  }

  schema(): Promise<Required<Schema<Attribute>>> {
    return this.read("schema");
  }

  stats(options?: ReadOptions): Promise<DetailedStats> {
    return this.read("stats", { options });
  }

  /** The commits that can still be read, oldest first. */
  history(): Promise<Commit[]> {
    return this.read("history");
  }

  snapshots(): Promise<Snapshot[]> {
    return this.read("snapshots");
  }

  /** Checks every byte of the store, and rejects with the first damage. */
  verify(options?: Abortable): Promise<void> {
    return this.read("verify", { options });
  }

  /** Adds or replaces documents in one durable commit, and returns its generation. */
  put<D extends Storable<D>>(
    documents: D | Iterable<D> | AsyncIterable<D>,
    options?: Abortable,
  ): Promise<number> {
    return this.#commitAll("put", documents, options);
  }

  /**
   * Changes some attributes of the documents with these ids in one durable commit, and returns its
   * generation. An id that is not there is passed over.
   */
  async update(
    ids: string | Iterable<string>,
    update: Update,
    options?: Abortable,
  ): Promise<number> {
    const updates = [...batches(several(ids))].map((batch) => bulkUpdate({ ids: batch }, update));
    return this.#commitAll("update", updates, options);
  }

  /** Deletes documents in one durable commit, and returns its generation. */
  async delete(ids: string | Iterable<string>, options?: Abortable): Promise<number> {
    return this.#commitAll("delete", [...several(ids)], options);
  }

  /**
   * Commits what `work` does, and returns the generation. If it throws, everything since its last
   * checkpoint is dropped. Other writes wait meanwhile, so inside it write only through `tx`.
   */
  transaction(work: (tx: Transaction) => unknown, options?: Abortable): Promise<number> {
    return this.#transact("new", work, options);
  }

  /** As `transaction`, going on from the checkpoint that `stats` shows as pending. */
  resume(work: (tx: Transaction) => unknown, options?: Abortable): Promise<number> {
    return this.#transact("resume", work, options);
  }

  discardPending(): Promise<void> {
    // In a later turn, the pending transaction could be one that another tab has begun since.
    const discard = (turn: Sender) => persistently(() => call(turn, "discardPending", {}, true));
    return this.write(() => this.#link.inTurn(discard));
  }

  dropAttribute(name: string): Promise<number> {
    return this.#once("dropAttribute", { name });
  }

  /** Keeps the latest commit under a name, and returns its generation. */
  createSnapshot(name: string): Promise<number> {
    return this.#once("createSnapshot", { name });
  }

  deleteSnapshot(name: string): Promise<void> {
    return this.#once("deleteSnapshot", { name });
  }

  /** Makes a snapshot or an earlier generation the latest, in a new commit. */
  restore(at: string | number): Promise<number> {
    return typeof at === "string"
      ? this.#once("restoreSnapshot", { name: at })
      : this.#once("restoreGeneration", { generation: at });
  }

  /** Does now the merging that would otherwise be done between calls. */
  settle(): Promise<void> {
    return this.#repeatable("settle");
  }

  /** Merges each shard into one segment, which makes searches their fastest. */
  compact(): Promise<void> {
    return this.#repeatable("compact");
  }

  /**
   * Erases deleted documents and the history, and names the snapshots that still hold some.
   * So may the files under `setAside`, which a repair has left.
   */
  purge(): Promise<{ snapshots: string[]; pending: boolean; setAside?: string[] }> {
    return this.#repeatable("purge");
  }

  /** Indexes stored text again with the newest analyser. Earlier releases cannot open the result. */
  upgrade(): Promise<Upgrade> {
    return this.#repeatable("upgrade");
  }

  /** Changes the key or passphrase. Other tabs must open the store again with the new one. */
  async rekey(secret: Secret): Promise<void> {
    checkIsSecret(secret);
    const copy = copySecret(secret);
    await this.write(() =>
      this.#link.inTurn(async (turn) => {
        await call(turn, "rekey", copy, true);
        await this.#link.keyChanged?.(copy);
      }),
    );
  }

  /** The store's files, still encrypted. In a folder, they are a store that opens anywhere. */
  export(): Promise<File[]> {
    const copy = async (turn: Sender) => {
      // A log that was cut short in copying passes for one that a crash ended, but a segment does
      // not. A store that is full or damaged cannot be flushed, and is exported as it is.
      await call(turn, "flush", {}, true).catch((error: unknown) => {
        if (hasCode(error, "interrupted")) throw error;
      });
      const sizes = (await call(turn, "startExport", {})) as Record<string, number>;
      const files = [];
      for (const [name, size] of Object.entries(sizes)) {
        const parts = [];
        for (let offset = 0; offset < size; offset += CHUNK_BYTES) {
          const length = Math.min(CHUNK_BYTES, size - offset);
          const chunk = await call(turn, "exportChunk", { name, offset, length });
          parts.push(new Blob([carriedOn(chunk) as BlobPart]));
        }
        files.push(new File(parts, name));
      }
      await turn.send({ bytes: encode({ op: "finishExport" }), writes: true });
      return files;
    };
    return this.write(() => withRetriedTurn(this.#link, (turn) => persistently(() => copy(turn))));
  }

  /** Waits for the writes that were begun, and lets another tab take over. */
  close(): Promise<void> {
    return (this.closing ??= Promise.allSettled(this.#writes).then(async () => {
      await this.#link.close();
    }));
  }

  /** @internal */
  protected checkOpen(): void {
    if (this.closing) throw failure("closed", "the store is closed");
  }

  /** @internal */
  protected async read<T>(
    op: string,
    fields: Record<string, unknown> = {},
    timeoutMs?: number,
  ): Promise<T> {
    this.checkOpen();
    const { sent, signal } = takeSignal(fields);
    const { brief, full } = IdSet.requests(sent);
    const send = (request: object) => call(this.#link, op, request, false, signal);
    const ask = async () => (await send(brief)) ?? (full && send(full));
    const reply = abortable(withTimeout(persistently(ask), timeoutMs), signal);
    return (await reply.catch((error: unknown) => placed(error, fields.query))) as T;
  }

  /**
   * Runs this handle's writes in the order of their calls, even if one needs a second turn.
   * @internal
   */
  protected async write<T>(work: () => Promise<unknown>): Promise<T> {
    this.checkOpen();
    const done = this.#inOrder(async () => {
      const result = await work();
      // Every write that returns a number returns a generation.
      if (typeof result === "number") this.#generation = result;
      return result;
    });
    this.#writes.add(done);
    return (await done.finally(() => this.#writes.delete(done))) as T;
  }

  /**
   * Runs a transaction in its turn. Until the turn comes, an abort rejects at once. After that only
   * the transaction can tell whether it was stopped before its commit.
   * @internal
   */
  protected async writeUntilAborted(
    work: InTurn,
    signal: AbortSignal | undefined,
    takeTurn = (work: InTurn) => this.#link.inTurn(work),
  ): Promise<number> {
    const turnCame = latch();
    const done = this.write<number>(() =>
      takeTurn((turn) => {
        turnCame.open();
        return work(turn);
      }),
    );
    await abortable(Promise.race([turnCame.opened, done]), signal);
    return done;
  }

  #once<T>(op: string, fields: object): Promise<T> {
    return this.write(() => this.#link.inTurn((turn) => call(turn, op, fields, true)));
  }

  #repeatable<T>(op: string): Promise<T> {
    const work = (turn: Sender) => persistently(() => call(turn, op, {}, true));
    return this.write(() => withRetriedTurn(this.#link, work));
  }

  async #transact(
    begin: Begin,
    work: (tx: Transaction) => unknown,
    options?: Abortable,
  ): Promise<number> {
    const signal = signalOf(options);
    if (typeof work !== "function")
      throw failure("invalidArgument", "a transaction takes a function");
    const transact = async (turn: Sender) => {
      const steps = await Steps.begin(turn, begin, signal);
      return steps.commit(() => conduct(steps, work).then(() => ({})));
    };
    return this.writeUntilAborted(transact, signal);
  }

  async #commitAll(name: string, given: unknown, options?: Abortable): Promise<number> {
    const second: unknown = options;
    if (typeof second === "string" || (isPlainObject(second) && "id" in second)) {
      throw failure("invalidArgument", `give \`${name}\` one list, not several arguments`);
    }
    const signal = signalOf(options);
    if (isAsyncIterable(given)) return this.#commitStream(name, given, signal);
    if (!this.#link.streams) return this.#commitRepeatably(name, several(given), signal);
    // The app may empty its collection as soon as the call has returned.
    const items = isCollection(given) ? [...given] : several(given);
    return this.#commitStream(name, items, signal);
  }

  #commitStream(
    name: string,
    items: Iterable<unknown> | AsyncIterable<unknown>,
    signal: AbortSignal | undefined,
  ): Promise<number> {
    const commit = (turn: Sender) => {
      const steps = new Steps(turn, "new", signal);
      return steps.commit(() => steps.stream(name, items));
    };
    return this.writeUntilAborted(commit, signal);
  }

  /** Within a turn no other write comes between two attempts, so repeating one changes nothing. */
  #commitRepeatably(
    name: string,
    items: Iterable<unknown>,
    signal: AbortSignal | undefined,
  ): Promise<number> {
    const all = [...batches(items)];
    let mayHaveCommitted = false;
    const attempt = (turn: Sender) => {
      // An abort promises that nothing was committed, which an earlier attempt may have made untrue.
      const steps = new Steps(turn, "new", mayHaveCommitted ? undefined : signal);
      return steps.commit(async () => {
        for (const batch of all.slice(0, -1)) await steps.take({ [name]: batch });
        mayHaveCommitted = true;
        return { [name]: all.at(-1) };
      });
    };
    const work = async (turn: Sender) => {
      this.#generation ??= await latestGeneration(turn);
      // This is a later turn. If the store has gained two commits, the first may be ours, and
      // repeating it would undo the second.
      if (mayHaveCommitted && (await latestGeneration(turn)) > this.#generation + 1) {
        throw failure("interrupted", "the page was suspended, and another tab has written since");
      }
      return persistently(() => attempt(turn));
    };
    return this.writeUntilAborted(work, signal, (work) => withRetriedTurn(this.#link, work));
  }
}

async function latestGeneration(sender: Sender): Promise<number> {
  const history = (await persistently(() => call(sender, "history", {}))) as Commit[];
  return history.at(-1)?.generation ?? 0;
}
