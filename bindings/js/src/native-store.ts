import { signalOf, takeSignal } from "./abort.js";
import { batches, findUnusable, isAsyncIterable } from "./batches.js";
import { type Plan, affected, changeMethods, wholeStep } from "./changes.js";
import { failure } from "./errors.js";
import { IdSet } from "./id-set.js";
import { type Sender, call, placed, several, uniqueName } from "./link.js";
import type { NativeLink } from "./native-link.js";
import { exportFiles } from "./native-transfer.js";
import { checkIsSecret, checkSecret, copySecret } from "./options.js";
import { toPath } from "./paths.js";
import { Steps } from "./steps.js";
import { Store } from "./store.js";
import type { SyncTransaction } from "./transaction.js";
import type {
  Abortable,
  Backup,
  BackupOptions,
  Changes,
  Document,
  MatchOptions,
  Page,
  Query,
  ReadOptions,
  SearchOptions,
  Secret,
  SortKey,
  Storable,
} from "./types.js";

/**
 * A store in a folder, in Node or Electron. The methods whose names end in `Sync` block the event
 * loop, and throw what their namesakes reject with.
 */
export class NativeStore extends Store {
  readonly #link: NativeLink;
  #inSyncTransaction = false;

  /** @internal */
  constructor(link: NativeLink) {
    super(link);
    this.#link = link;
  }

  /**
   * Makes several changes in one durable commit, and returns its generation. They go to the engine
   * in one request, so a `transactionSync` never finds them half sent. For an import use `put`.
   */
  async commit<D extends Storable<D>>(changes: Changes<D>, options?: Abortable): Promise<number> {
    const signal = signalOf(options);
    const step = wholeStep(changes);
    const commit = (turn: Sender) =>
      new Steps(turn, "new", signal).commit(() => Promise.resolve(step));
    return this.writeUntilAborted(commit, signal);
  }

  /**
   * Copies the store, still encrypted, to a folder in which it opens as it is. A later backup to the
   * same folder copies only what is new. Writes may go on meanwhile.
   */
  async backup(path: string | URL, options?: BackupOptions): Promise<Backup> {
    return this.read("backup", { path: toPath(path), options });
  }

  /**
   * Encrypts every file again under a new store key, for when the old one may have leaked. With a
   * secret, it also changes the key or passphrase.
   */
  async rotateKey(secret: Secret = {}): Promise<void> {
    checkIsSecret(secret);
    checkSecret(secret, "to keep the present one, leave it out");
    const copy = { ...secret, ...copySecret(secret) };
    await this.write(() => call(this.#link, "rotateKey", copy, true));
  }

  /** Makes durable the commits that `sync: false` did not wait for. */
  async flush(): Promise<void> {
    await this.write(() => call(this.#link, "flush", {}, true));
  }

  /** The store's files, still encrypted and all in memory. For a large store use `backup`. */
  override export(): Promise<File[]> {
    return this.write(() => exportFiles(this.#link));
  }

  searchSync(query: string | Query, options?: SearchOptions<SortKey | readonly SortKey[]>): Page {
    return this.#readSync("search", { query, options }) as Page;
  }

  countSync(query: string | Query = "", options?: MatchOptions): number {
    return this.#readSync("count", { query, options }) as number;
  }

  getSync(id: string, options?: ReadOptions): Document | undefined {
    return this.#readSync("get", { id, options }) as Document | undefined;
  }

  metaSync(key: string, options?: ReadOptions): string | undefined {
    return this.#readSync("meta", { key, options }) as string | undefined;
  }

  /**
   * Commits what `work` does, and returns the generation. It waits for a write that the engine is
   * running, and goes ahead of writes that are still queued. It fails as `locked` while another
   * transaction is open, since that one cannot end while this thread is blocked.
   */
  transactionSync(work: (tx: SyncTransaction) => unknown): number {
    this.checkOpen();
    if (this.#link.inTransaction || this.#inSyncTransaction) {
      throw failure("locked", "a transaction is open on this store: a blocking write cannot wait");
    }
    const transaction = uniqueName();
    const step = (fields: object) => this.#link.callSync("step", { transaction, ...fields });
    let ended = false;
    const count = (plan: Plan) => {
      if (ended) throw failure("closed", "the transaction has ended");
      let total = 0;
      for (const fields of plan) total += affected(step(fields));
      return total;
    };
    const run = (plan: Plan) => {
      count(plan);
    };
    const put = (documents: unknown) => {
      if (isAsyncIterable(documents)) throw needsTransaction("an async iterable");
      for (const batch of batches(several(documents))) {
        try {
          run([{ put: batch }]);
        } catch (error) {
          const unusable = findUnusable(batch);
          if (unusable) run([{ put: unusable.before }]);
          throw unusable?.error ?? error;
        }
      }
    };

    step({ begin: "new" });
    this.#link.hasWritten = true;
    this.#inSyncTransaction = true;
    try {
      const result = work({ put, ...changeMethods(run, count) });
      if (result instanceof Promise) {
        // The function's later steps fail as `closed`, which would hide the real mistake.
        result.catch(() => undefined);
        throw needsTransaction("an async function");
      }
      return step({ end: "commit" }) as number;
    } catch (error) {
      try {
        step({ end: "drop" });
      } catch {
        // The first error is the one to report.
      }
      throw error;
    } finally {
      ended = true;
      this.#inSyncTransaction = false;
    }
  }

  /**
   * Waits for the calls that the engine is running, and releases the store. Writes that are still
   * queued, and a transaction that is open, reject as `closed` and commit nothing.
   */
  closeSync(): void {
    this.closing ??= Promise.resolve();
    this.#link.callSync("close");
  }

  #readSync(op: string, fields: Record<string, unknown>): unknown {
    this.checkOpen();
    const { brief, full } = IdSet.requests(takeSignal(fields).sent);
    try {
      return this.#link.callSync(op, brief) ?? (full && this.#link.callSync(op, full));
    } catch (error) {
      placed(error, fields.query);
    }
  }
}

function needsTransaction(what: string): Error {
  return failure("invalidArgument", `transactionSync cannot wait for ${what}: use transaction`);
}
