// Sharing a store between tabs. Each tab's worker queues for one Web Lock. The one that has it owns
// the files and serves the others, whose requests reach it over a BroadcastChannel.

import { Calls, type Reply, latch, reply } from "./calls.js";
import type { Engine } from "./engine.js";
import { SiltstoneError, failure, hasCode, toFailure } from "./errors.js";
import { Folder, replaced } from "./folder.js";
import { ownerLock } from "./locks.js";
import { type Opening, Owner, type Request } from "./owner.js";
import { type Bytes, encode, unwrap } from "./wire.js";

type Message =
  | { kind: "who" }
  | { kind: "owner"; owner: string; instance?: string }
  | { kind: "request"; owner: string; from: string; id: number; request: Request };

/** What a tab has while it owns the store. */
interface Owned {
  owner: Owner;
  folder: Folder;
}

export interface Joined {
  /** Whether this worker opened the store, which then already has the schema's attributes. */
  openedHere: boolean;
  instance?: string;
}

/** How long reads go on without checking that the files are still there, which doubles their time. */
const RECHECK_MS = 1000;

function inboxOf(tab: string): BroadcastChannel {
  return new BroadcastChannel(`siltstone/tab/${tab}`);
}

export class Tab {
  readonly #id = crypto.randomUUID();
  readonly #engine: Engine;
  readonly #name: string;
  readonly #channel: BroadcastChannel;
  readonly #inbox = inboxOf(this.#id);
  readonly #forwarded = new Calls<Bytes>();
  readonly #leaving = new AbortController();
  readonly #left = latch();
  /** Opens once there is an owner to ask, or a reason why there will be none. */
  readonly #found = latch();
  readonly #released: Promise<void>;
  /** The checks that replies are waiting for. */
  readonly #checks = new Set<Promise<void>>();
  #checkedAt = -Infinity;
  #hasLock = false;
  #opening: Opening;
  #owned: Owned | undefined;
  #ownerId: string | undefined;
  /** The instance of the store that the owner has open. */
  #ownerInstance: string | undefined;
  #failure: SiltstoneError | undefined;

  constructor(engine: Engine, name: string, opening: Opening) {
    this.#engine = engine;
    this.#name = name;
    this.#opening = opening;
    this.#channel = new BroadcastChannel(ownerLock(name));
    this.#channel.onmessage = ({ data }: MessageEvent<Message>) => {
      this.#hear(data);
    };
    this.#inbox.onmessage = ({ data }: MessageEvent<Reply<Bytes>>) => {
      this.#forwarded.settle(data);
    };
    this.#released = navigator.locks
      .request(ownerLock(name), { signal: this.#leaving.signal }, () => this.#own())
      .catch((error: unknown) => {
        this.#leave(error);
      });
    this.#post({ kind: "who" });
  }

  /** Waits until the store can be used. */
  async join(): Promise<Joined> {
    for (;;) {
      await this.#found.opened;
      if (this.#owned) return { openedHere: true, instance: this.#ownerInstance };
      try {
        const request = { bytes: encode({ op: "keyFiles" }), writes: false, joins: true };
        const files = unwrap(await this.serve(request));
        if (this.#opening.source) throw failure("locked", "a store of that name is open");
        this.#engine.call("checkKey", { files, options: this.#opening.options });
        const instance = this.#ownerInstance ?? this.#opening.instance;
        // Taking over later must not bring back an attribute that has been dropped since.
        const options = { ...this.#opening.options, schema: undefined };
        this.#opening = { ...this.#opening, options, instance };
        return { openedHere: false, instance };
      } catch (error) {
        if (!hasCode(error, "interrupted")) throw error;
      }
    }
  }

  /** Fails as `interrupted` if the owner changes before it has answered. */
  serve(request: Request): Promise<Bytes> {
    if (this.#failure) throw this.#failure;
    if (this.#owned) return this.#serveHere(this.#owned, request);
    const owner = this.#ownerId ?? "";
    return this.#forwarded.make((id) => {
      this.#post({ kind: "request", owner, from: this.#id, id, request });
    });
  }

  /** Takes note of a new key, with which to take over. */
  remember({ key, passphrase }: Opening["options"]): void {
    this.#opening.options = { ...this.#opening.options, key, passphrase };
  }

  async close(): Promise<void> {
    try {
      // Earlier requests get their replies first, and removed files must not be closed.
      await Promise.allSettled([
        ...this.#checks,
        this.#owned && this.#checkFolder(this.#owned.folder),
      ]);
      this.#leave(failure("closed", "the store is closed"));
    } finally {
      // A request for the lock that is aborted just after it was made may never settle.
      if (this.#hasLock) await this.#released;
    }
  }

  async #own(): Promise<void> {
    if (this.#leaving.signal.aborted) return;
    this.#hasLock = true;
    const { options, source, instance } = this.#opening;
    const folder = await (instance === undefined
      ? Folder.open(this.#name, { create: Boolean(options.schema ?? source) })
      : Folder.reopen(this.#name, instance));
    const owner = await Owner.open(this.#engine, await folder.openFiles(), this.#opening);
    if (this.#failure) {
      owner.close();
      return;
    }
    this.#owned = { owner, folder };
    this.#checkedAt = performance.now();
    this.#opening = { ...this.#opening, options: {}, source: undefined };
    this.#follow(this.#id, folder.instance);
    this.#announce();
    await this.#left.opened;
  }

  async #serveHere({ owner, folder }: Owned, request: Request): Promise<Bytes> {
    let answer: Bytes;
    try {
      answer = owner.serve(request);
    } catch (error) {
      // The engine has crashed, so let another tab take over.
      this.#leave(error);
      throw error;
    }
    // The check follows the write, so that an acknowledged write was in files that still existed.
    if (request.writes || request.joins || performance.now() - this.#checkedAt > RECHECK_MS) {
      const check = this.#checkFolder(folder);
      this.#checks.add(check);
      await check.finally(() => this.#checks.delete(check));
    }
    return answer;
  }

  /** Gives the store up if its folder has been removed, so that a new one can take its name. */
  async #checkFolder(folder: Folder): Promise<void> {
    try {
      await folder.checkPresent();
      this.#checkedAt = performance.now();
    } catch (error) {
      if (hasCode(error, "replaced")) this.#leave(error);
      throw error;
    }
  }

  #hear(message: Message): void {
    const owned = this.#owned;
    if (!owned) {
      if (message.kind === "owner") this.#follow(message.owner, message.instance);
    } else if (message.kind === "request" && message.owner === this.#id) {
      void reply(message.id, () => this.#serveHere(owned, message.request)).then((answer) => {
        // The asker learns of a removed store at the takeover. One that is joining starts afresh.
        if ("error" in answer && answer.error.code === "replaced") return;
        const inbox = inboxOf(message.from);
        inbox.postMessage(answer);
        inbox.close();
      });
    } else if (message.kind !== "owner") {
      // The asker is new, or heard of two owners in the wrong order.
      this.#announce();
    }
  }

  #announce(): void {
    this.#post({ kind: "owner", owner: this.#id, instance: this.#ownerInstance });
  }

  #follow(owner: string, instance: string | undefined): void {
    if (owner === this.#ownerId) return;
    // This tab's key was checked against one store, and gives no right to another of that name.
    const joined = this.#opening.instance;
    if (joined !== undefined && instance !== undefined && instance !== joined) {
      this.#leave(replaced(this.#name));
      return;
    }
    this.#ownerId = owner;
    this.#ownerInstance = instance;
    this.#forwarded.failAll(failure("interrupted", "the tab that owned the store has gone"));
    this.#found.open();
  }

  #post(message: Message): void {
    this.#channel.postMessage(message);
  }

  #leave(reason: unknown): void {
    if (this.#failure) return;
    this.#failure = new SiltstoneError(toFailure(reason));
    this.#forwarded.failAll(this.#failure);
    this.#channel.close();
    this.#inbox.close();
    this.#leaving.abort();
    this.#found.open();
    // The lock is released only after this turn, by when the files are closed.
    this.#left.open();
    const owned = this.#owned;
    this.#owned = undefined;
    // Chromium can block for good in closing a file that has been removed.
    if (hasCode(reason, "replaced")) owned?.owner.abandon();
    else owned?.owner.close();
  }
}
