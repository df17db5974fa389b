/** Only `damaged` says anything about the health of the stored data. Later releases may add codes. */
export type ErrorCode =
  | "wrongKey"
  | "damaged"
  | "locked"
  | "readOnly"
  | "tooNew"
  | "outOfResources"
  | "io"
  | "invalidDocument"
  | "invalidQuery"
  | "invalidSchema"
  | "invalidArgument"
  | "alreadyExists"
  | "notFound"
  | "timedOut"
  | "overBudget"
  | "replaced"
  | "interrupted"
  | "closed"
  | "unsupported"
  | "internal";

/** An error as plain data, which unlike a subclass survives being posted. */
export interface Failure {
  code: ErrorCode;
  message: string;
  file?: string;
  offset?: number;
  id?: string;
  attribute?: string;
  position?: number;
}

export class SiltstoneError extends Error implements Failure {
  override readonly name = "SiltstoneError";
  declare readonly code: ErrorCode;
  /** With `damaged`: the file, and the offset in it. */
  declare readonly file?: string;
  declare readonly offset?: number;
  /** With `invalidDocument`: the document, and the attribute at fault. */
  declare readonly id?: string;
  declare readonly attribute?: string;
  /** With `invalidQuery`: the fault's offset in the typed text, in UTF-16 units. */
  declare readonly position?: number;

  constructor({ message, ...details }: Failure) {
    super(message);
    Object.assign(this, details);
  }
}

export function failure(code: ErrorCode, message: string): SiltstoneError {
  return new SiltstoneError({ code, message });
}

export function hasCode(error: unknown, code: ErrorCode): boolean {
  return error instanceof SiltstoneError && error.code === code;
}

export function isNamed(error: unknown, name: string): boolean {
  return error instanceof Error && error.name === name;
}

const BROWSER_CODES: Record<string, ErrorCode> = {
  QuotaExceededError: "outOfResources",
  NoModificationAllowedError: "locked",
  SecurityError: "unsupported",
};

export function toFailure(error: unknown): Failure {
  if (error instanceof SiltstoneError) {
    return {
      ...Object.fromEntries(Object.entries(error)),
      code: error.code,
      message: error.message,
    };
  }
  const code = error instanceof DOMException ? (BROWSER_CODES[error.name] ?? "io") : "internal";
  return { code, message: String(error) };
}
