// The rules of time zones, which the engine takes from the host and does not carry itself.

const DAY = 86_400;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

/** Making a format is slow, and a search asks about one zone many times. */
let latest: { name: string; format: Intl.DateTimeFormat } | undefined;

function formatFor(name: string): Intl.DateTimeFormat {
  if (latest?.name !== name) {
    const format = new Intl.DateTimeFormat("en-US", {
      timeZone: name,
      hourCycle: "h23",
      weekday: "short",
      hour: "numeric",
      minute: "numeric",
      second: "numeric",
    });
    latest = { name, format };
  }
  return latest.format;
}

/**
 * The seconds by which a zone is ahead of UTC, `seconds` after 1970 began, or NaN if there is no
 * such zone. The empty name stands for the local one.
 */
export function zoneOffset(name: string, seconds: number): number {
  const date = new Date(seconds * 1000);
  if (name === "") return Math.round(-60 * date.getTimezoneOffset());
  let parts: Intl.DateTimeFormatPart[];
  try {
    parts = formatFor(name).formatToParts(date);
  } catch {
    return NaN;
  }
  const part = (type: string) => parts.find((found) => found.type === type)?.value ?? "";
  // The weekday tells the day before from the day after, whatever the calendar and the era.
  const days = ((WEEKDAYS.indexOf(part("weekday")) - date.getUTCDay() + 8) % 7) - 1;
  const local = 3600 * Number(part("hour")) + 60 * Number(part("minute")) + Number(part("second"));
  const utc = 3600 * date.getUTCHours() + 60 * date.getUTCMinutes() + date.getUTCSeconds();
  return days * DAY + local - utc;
}
