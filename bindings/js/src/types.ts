import type { IdSet } from "./id-set.js";

export type Kind = "text" | "tag" | "integer" | "signed" | "float" | "date" | "boolean" | "vector";

export interface Attribute {
  kind: Kind;
  /** With `false`, the values are searchable but not kept. */
  stored?: boolean;
  /** With `false`, text is kept but not searchable, as for an app's own JSON. */
  indexed?: boolean;
  /** Makes a tag ignore case and Unicode form, and sort "Note 2" before "Note 10". */
  natural?: boolean;
  /**
   * The languages of a text attribute, such as `"french"` or `"english,german"`, or `"none"`. The
   * default is English. All but the first can be changed when the store is next opened.
   */
  language?: string;
  /** A regular expression, in Rust's syntax, whose matches are a text attribute's words. */
  pattern?: string;
  /** Multiplies the scores of matches in a text attribute. */
  weight?: number;
  /** How many numbers each value of a vector attribute has. */
  dimension?: number;
  metric?: "cosine" | "dot" | "euclidean";
}

export interface Schema<A = Kind | Attribute> {
  attributes: Record<string, A>;
  /** An integer or date attribute that every document has once, or `"id"`, the default. */
  shardBy?: string;
  /** Words of the search box that stand for conditions, such as `{ "is:unread": "unread:true" }`. */
  aliases?: Record<string, string>;
}

/** Integers come back as numbers where those are exact, and otherwise as bigints. */
export type Scalar = string | number | bigint | boolean | Date;

/** Offsets in UTF-16 units, as `String.prototype.slice` takes them. */
export interface Stretch {
  start: number;
  end: number;
}

/** A stretch of one of a document's text values. */
export interface Span extends Stretch {
  attribute: string;
  /** Which of the attribute's values, counted from 0. */
  value: number;
}

export type Numbers = Float32Array | readonly number[];
export type Vector = Numbers | { vector: Numbers; span: Omit<Span, "value"> & { value?: number } };
export type Value = Scalar | Vector;

/** An id and attributes. A list of one value comes back as that value. */
export interface Document {
  id: string;
  [attribute: string]: Value | readonly Value[] | null | undefined;
}

/** What `put` takes: a `Document`, or an interface of the app's own whose properties would do. */
export type Storable<D> = { id: string } & { [A in keyof D]: Document[string] };

/** Values by attribute, as in a document. */
export type Attributes = Record<string, Document[string]>;

/**
 * Changes to some attributes of a document, made in this order. Tags, numbers, dates and booleans
 * change in place. Text and vectors can change only in a document whose values are all stored.
 */
export interface Update {
  /** Replaces an attribute's values. `null` or `[]` clears it, and `undefined` leaves it alone. */
  set?: Attributes;
  remove?: Attributes;
  /** Appends the values that are not there yet. */
  add?: Attributes;
}

export interface Bounds {
  gt?: Scalar;
  gte?: Scalar;
  lt?: Scalar;
  lte?: Scalar;
}

/** A query in which no string is syntax. `attribute` confines its words to one attribute. */
export type Query = {
  attribute?: string;
  boost?: number;
  /** What must match too, without scoring. Under it, `equals` compares the whole value. */
  filter?: Query | readonly Query[];
  /** What ranks a match higher. */
  prefer?: Query | readonly Query[];
} & (
  | { word: string; typos?: boolean }
  | { phrase: string; slop?: number }
  | { prefix: string }
  | { suffix: string }
  | { substring: string }
  | { fuzzy: string; edits?: 0 | 1 | 2 }
  | { regex: string }
  | { id: string }
  | { ids: readonly string[] }
  | { exists: string }
  | { all: true }
  | { attribute: string; equals: Scalar }
  /** The whole value, in a text attribute too. */
  | { attribute: string; value: Scalar }
  | ({ attribute: string } & Bounds)
  | { and: readonly Query[] }
  | { or: readonly Query[] }
  | { not: Query }
);

export interface Abortable {
  /** Rejects the call with the signal's reason. A write that rejects has committed nothing. */
  signal?: AbortSignal | undefined;
}

export interface ReadOptions {
  /** A snapshot's name, or a generation that is still kept. The default is the latest commit. */
  at?: string | number;
}

export interface ListOptions extends ReadOptions, Abortable {
  /** Only these attributes, or with none only ids. No text is read unless it is named. */
  select?: string[];
}

export interface DateOptions {
  /**
   * The zone of typed dates: an IANA name, an offset such as `"+02:00"`, or `"local"`. The default is
   * UTC. A query that changes documents takes a relative date only if it is given a zone.
   */
  timeZone?: string;
  /** The present, from which `today` and `3d` are reckoned. The default is the clock's. */
  now?: Date | string;
}

/** How typed text is read, in a search or in a query that changes documents. */
export interface QueryOptions extends DateOptions {
  /** Matches by stems and ranks by BM25 alone: no other spellings, and quotes match any inflection. */
  plain?: boolean;
}

export interface MatchOptions extends ReadOptions, QueryOptions, Abortable {
  /** Makes one of the typed words enough. */
  any?: boolean;
  /** Makes bad syntax an error, and adds slop, edit distances and `/regex/`. */
  strict?: boolean;
  /** Takes the last typed word as a prefix. */
  asYouType?: boolean;
  /** Takes every typed word as a prefix. */
  prefixAll?: boolean;
  /** With `false`, a word with few matches does not match near spellings. */
  typos?: boolean;
  /** Where to look for bare words. The default is every text attribute. */
  within?: readonly string[];
  /** What hits must also match. It does not change their scores. */
  filter?: Query | readonly Query[];
  /** Keeps only these documents. For a long list that is used again, make an `IdSet`. */
  ids?: readonly string[] | IdSet;
  /** Fails the call as `timedOut` after this long, counting waits for other calls and tabs. */
  timeoutMs?: number;
  /** Fails the call as `overBudget` if it needs more bytes than this. The default is 256 MiB. */
  memoryBudget?: number;
}

/**
 * With words in the query the two rankings are fused; with none, the vector alone ranks. `like` is
 * a document's id, and its attribute may also be text.
 */
export type Near = ({ vector: Numbers } | { like: string }) & {
  attribute: string;
  /** Scores every vector, and so misses none. */
  exact?: boolean;
  /** How many partitions of each segment to scan. */
  probes?: number;
  textWeight?: number;
  vectorWeight?: number;
};

export interface SortKey {
  attribute: string;
  descending?: boolean;
}

export interface Recent {
  /** A date attribute. */
  attribute: string;
  /** Three quarters of a score halve with each such span of age. The default is 30 days. */
  halfLifeMs?: number;
}

/** `search` also takes a list of keys as `sort`. */
export interface SearchOptions<Sort = SortKey> extends MatchOptions {
  /** The default is 10. */
  limit?: number;
  offset?: number;
  /** The `next` of the page before. */
  after?: string | undefined;
  /** Starts a sorted page after the place of this document, which need not match. */
  afterId?: string;
  sort?: Sort;
  /** Returns only the first hit for each value of this attribute, with its `groupSize`. */
  group?: string;
  /** Ranks recent documents higher. */
  recent?: Recent;
  /** Attributes to count by. A date may be followed by `:day`, `:month` or `:year`. */
  facets?: readonly string[];
  /** The most values to list of each facet. The default is all of them. */
  facetLimit?: number;
  /** Counts all the matches, which costs more than finding the best few. */
  total?: boolean;
  /** Leaves `document` out of the hits. */
  idsOnly?: boolean;
  /** The only attributes for `document` and `highlights` to have. */
  select?: readonly string[];
  highlights?: boolean;
  /** The most characters of the best passage to return, by text attribute. */
  snippets?: Record<string, number>;
  /** Shows how each hit's score comes about. */
  explain?: boolean;
  near?: Near;
}

export interface CompleteOptions extends ReadOptions, Abortable {
  /** What documents must match to give words or count. */
  filter?: Query | readonly Query[];
  /** The only documents that give words or count. */
  ids?: readonly string[] | IdSet;
  /** The default is 10. */
  limit?: number;
  /** Gives folded words, as the first release did. */
  plain?: boolean;
  timeoutMs?: number;
}

export interface Completion {
  /** As people wrote it. */
  word: string;
  /** Without case and accents. It is absent if that is the same as `word`. */
  folded?: string;
  documents: number;
}

/** The wording of a description may change in any release. */
export interface Explanation {
  score: number;
  description: string;
  details: Explanation[];
}

export interface Snippet {
  text: string;
  highlights: Stretch[];
  cutBefore: boolean;
  cutAfter: boolean;
}

export interface Hit {
  id: string;
  score: number;
  /** With `group`, how many matches are in this hit's group. */
  groupSize?: number;
  document?: Document;
  highlights?: Span[];
  snippets?: Record<string, Snippet>;
  /** In a search by vector, the document's best one. */
  nearest?: { value: number; score: number; span?: Span; text?: string };
  explanation?: Explanation;
}

/** A part of the typed text that looked like a filter but was searched for as words. */
export interface ReadAsText {
  /** Where it starts in the typed text, in UTF-16 units. */
  position: number;
  text: string;
  /** Why it is no filter, in English. */
  reason: string;
}

export interface Page {
  /** The commit that was searched. Give it as `at` for later pages of the same results. */
  generation: number;
  total?: number;
  hits: Hit[];
  /** The cursor for `after`, if more hits may follow. */
  next?: string;
  /** For each attribute asked for, its values, the most common first. */
  facets: Record<string, { value: Scalar; count: number }[]>;
  /** With `facetLimit`, how many values each facet has in all. */
  distinct?: Record<string, number>;
  /** Absent if there is none. */
  readAsText?: ReadAsText[];
}

export interface Stats {
  generation: number;
  documents: number;
  /** Documents that were deleted or replaced and still take space. */
  deleted: number;
  shards: number;
  segments: number;
  bytes: number;
  encrypted: boolean;
  /** Since the tab that owns the store opened it. */
  bytesDecrypted: number;
  /** The transaction that was left at a checkpoint. */
  pending?: { note: string; time: Date };
}

export interface DetailedStats extends Stats {
  deletedShare: number;
  logBytes: number;
  /** What only the history and the snapshots keep. */
  retainedBytes: number;
  /** Absent if the store is sharded by id. */
  shardBy?: string;
  shardLimit: number;
  shardList: ShardStats[];
  /** Bytes, by the part of the index that they are in. */
  sections: Record<string, number>;
  /** By the name of each text attribute. */
  analyzerVersions: Record<string, number>;
  cache: { capacity: number; bytes: number; hits: number; misses: number; bytesDecrypted: number };
}

export interface Upgrade {
  /** The attributes that were moved to the newest analyser version. */
  upgraded: string[];
  /** The attributes that stay at an older version, since their text is not stored. */
  indexOnly: string[];
}

export interface ShardStats {
  from?: Scalar;
  until?: Scalar;
  documents: number;
  deleted: number;
  segments: number;
  bytes: number;
}

export interface Commit {
  generation: number;
  time: Date;
}

export interface Snapshot extends Commit {
  name: string;
}

/** One of the two. For a store that is not encrypted leave both out: `undefined` is refused. */
export interface Secret {
  passphrase?: string;
  /** 32 random bytes. */
  key?: Uint8Array;
}

/** Where the package's files are. Each is by default beside the package's script. */
export interface Urls {
  /** `siltstone/worker.js`, which must be on the page's origin. Node does not use it. */
  worker?: string | URL;
  /** `siltstone/siltstone.wasm`. In Node, a path or a `file:` URL. */
  wasm?: string | URL;
  /** `siltstone/siltstone-extra.wasm`. In Node, a path or a `file:` URL. */
  extraWasm?: string | URL;
  /** `siltstone/prebuilds/<platform>-<arch>/siltstone.node`, for a store with a `path`. */
  addon?: string | URL;
}

export interface OpenOptions extends Secret {
  /** The store's name in this origin. Without one it lives in memory until it is closed. */
  name?: string;
  /** Creates the store if there is none. Otherwise it gains any new attributes, weights and aliases. */
  schema?: Schema;
  /** Bounds the cache of decrypted pages. The default is 16 MiB without a `path`. */
  cacheBytes?: number;
  /** Bounds transactions and merges together. The default is 32 MiB without a `path`. */
  memoryBudget?: number;
  /** The size that no shard is to pass. The default is 32 MiB without a `path`. */
  shardLimit?: number;
  /** How many of the latest generations are sure to stay readable. The default is 1. */
  keepLatest?: number;
  /**
   * Erases deleted text from the files within this time, while the store is open in some tab. The store
   * keeps the setting, until it is opened with `Infinity`.
   */
  eraseWithinMs?: number;
  /** For a bundler that does not find the package's files by itself, such as esbuild. */
  urls?: Urls;
}

/** The options of a store in a folder, which only Node and Electron can open. */
export interface NativeOptions extends Omit<OpenOptions, "name"> {
  /** The store's folder, as a path or a `file:` URL. */
  path: string | URL;
  /** Refuses every write as `readOnly`. */
  readOnly?: boolean;
  /** Reads files instead of mapping them. Use it on network and removable drives. */
  buffered?: boolean;
  /** With `false`, small commits do not wait for the disk, and a power cut may lose the latest. */
  sync?: boolean;
  /** Takes the lock at once and not at the first write, so that a second instance fails to open. */
  lock?: boolean;
  /** How long a write waits for another handle's lock before it fails as `locked`. The default is 0. */
  lockTimeoutMs?: number;
}

/** Changes for one commit. They are made in the order of these members. */
export interface Changes<D = Document> {
  put?: readonly D[];
  /** Ids. */
  delete?: readonly string[];
  /** Keys of the app's own values. */
  deleteMeta?: readonly string[];
  setMeta?: Record<string, string>;
}

export interface BackupOptions extends Abortable {
  /** Overwrites a backup that has changes of its own, or data that a repair has lost here. */
  force?: boolean;
  /** Checks every byte of the files that the backup has already, and copies damaged ones again. */
  verify?: boolean;
}

export interface Backup {
  filesCopied: number;
  bytesCopied: number;
  filesKept: number;
  filesRemoved: number;
}
