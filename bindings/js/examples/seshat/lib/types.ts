// What callers give and get. The members are spelt as Matrix and matrix-seshat spell them.

export interface Config {
  /** A language whose inflections are found, besides English. */
  language?: string;
  /** For a database that is not encrypted leave it out: `undefined` is refused. */
  passphrase?: string;
  /** Accepted and not needed: scripts without spaces are always searchable. */
  tokenizerMode?: "language" | "ngram" | "";
  ngramMinSize?: number;
  ngramMaxSize?: number;
}

export interface MatrixEvent {
  type: string;
  event_id: string;
  room_id: string;
  sender: string;
  origin_server_ts: number;
  content: Record<string, unknown>;
  [member: string]: unknown;
}

/** A member that was null or absent comes back as an empty string. */
export interface Profile {
  displayname?: string | null;
  avatar_url?: string | null;
}

/** An event, and its sender's profile at the time. */
export interface EventWithProfile {
  event: MatrixEvent;
  profile?: Profile;
}

/** Where the crawl of a room's history goes on. */
export interface Checkpoint {
  roomId: string;
  token: string;
  fullCrawl?: boolean;
  /** `"b"`, the default, or `"f"`. They may be spelt out. */
  direction?: string;
}

export interface SearchArguments {
  search_term: string;
  /** The default is 10. */
  limit?: number;
  /** How many of the room's events to give before and after each result. The default is none. */
  before_limit?: number;
  after_limit?: number;
  order_by_recency?: boolean;
  room_id?: string;
  /** Any of `content.body`, `content.topic` and `content.name`. The default is all three. */
  keys?: string[];
  /** From the page before, whose room, keys and order then apply. */
  next_batch?: string | undefined;
}

export interface SearchResult {
  rank: number;
  result: MatrixEvent;
  context: {
    /** Each list starts with the nearest event. */
    events_before: MatrixEvent[];
    events_after: MatrixEvent[];
    /** By sender. */
    profile_info: Record<string, Profile>;
  };
}

export interface SearchResults {
  /** The matches on all pages. */
  count: number;
  results: SearchResult[];
  /** The words that matched on this page, in lower case. */
  highlights: string[];
  /** Absent on the last page. */
  next_batch?: string;
}

export interface FileArguments {
  roomId: string;
  limit: number;
  /** The id of the event to go on from. Without it, the newest files come. */
  fromEvent?: string;
  /** As a checkpoint's. */
  direction?: string;
}

export interface DatabaseStats {
  /** In bytes. */
  size: number;
  eventCount: number;
  roomCount: number;
}

export interface RecoveryInfo {
  totalEvents: number;
  reindexedEvents: number;
  /** Rows of the old database that hold no valid event. */
  skippedEvents: number;
  /** From 0 to 1. */
  done: number;
}
