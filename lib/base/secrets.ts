import fs from "node:fs";

export type Environment = Readonly<Record<string, string | undefined>>;

/** Stands for a secret value. */
export const MASK = "[secret]";

const SECRET_NAME = new RegExp(
  [
    "(TOKEN|SECRETS?|PASSWORD|PASSWD|PASSPHRASE|CREDENTIALS?|(API|ACCESS|SECRET|PRIVATE)KEY)(_|\\d*$)",
    "(^|_)(KEYS?|AUTH|AUTHORIZATION|PASS|PAT|JWT|DSN|COOKIE|CREDS|WEBHOOK|HEADERS|CONNECTION_STRING)(_|\\d*$)",
    "_PWD$|^(BW|OP)_SESSION",
  ].join("|"),
  "i",
);
/** Names of things about a secret. Children do not get them, but their values are ordinary words, paths and addresses. */
const ABOUT_A_SECRET = /_(FILE|PATH|DIR|SOCK|NAME|USER|USERNAME|TYPE|MODE|METHOD|HOST|DOMAIN|ENDPOINT|PREFIX|TTL)$/i;
const PUBLIC_NAME = /(^|_)(PUBLIC|PUBLISHABLE|CACHE|SORT|PARTITION)_KEY$|^GIT_CONFIG_KEY_\d+$|^GPG_KEY$/i;
const URL_LOGIN = /(\b[a-z][a-z0-9+.-]{0,20}:\/\/)([^\s/:@]*)(?::([^\s/]*))?@/gi;
const URL_PARAMETER = /[?&;](?:[\w-]{0,30}[_-])?(?:token|key|apikey|secret|password|sig|signature)=([^\s&;#]+)/gi;
const HEADER = /\b(?:authorization|[\w-]{0,30}(?:key|token))[:=] *(?:(?:basic|bearer|token) +)?([^\s,]+)/gi;
/** The fewest characters of a secret that are masked where a cut has split it. */
const FRAGMENT = 6;

/** Knows the secret values of an environment, keeps them from children and masks them in text. */
export class Secrets {
  readonly #env: Environment;
  /** Every spelling of every value, longest first. */
  #values: string[] = [];

  constructor(env: Environment) {
    this.#env = env;
    for (const [name, value = ""] of Object.entries(env)) this.addVariable(name, value);
  }

  /** Learns the value if its name looks secret, and any secret part of it. */
  addVariable(name: string, value: string): void {
    if (holdsSecret(name, value)) this.add(value);
    if (/HEADERS$|^GIT_CONFIG_VALUE/.test(name)) for (const [, key = ""] of value.matchAll(HEADER)) this.add(key);
    this.addUrl(value);
  }

  /** Plain words such as `postgres`, and parts of our own paths, are left alone: masking them would damage source. */
  add(secret: string): void {
    const value = secret.trim();
    if (value.length < 8 || (value.length < 12 && /^[a-z_-]+$/i.test(value))) return;
    if ([this.#env.HOME, this.#env.PATH, this.#env.PWD].some((place) => place?.includes(value))) return;
    this.#values = [...new Set([...this.#values, ...spellings(value)])].sort((a, b) => b.length - a.length);
  }

  /** Learns the passwords and tokens of the URLs in `text`. */
  addUrl(text: string): void {
    if (!text.includes("://")) return;
    for (const [, , user = "", password] of text.matchAll(URL_LOGIN)) {
      if (isToken(user)) this.add(percentDecoded(user));
      for (const spelling of password ? [password, percentDecoded(password)] : []) this.add(spelling);
    }
    for (const [, value = ""] of text.matchAll(URL_PARAMETER)) this.add(value);
  }

  /** The secrets that `text` holds, as it spells them. */
  foundIn(text: string): string[] {
    const found = this.#values.filter((value) => text.includes(value));
    return found.filter((value) => !found.some((longer) => longer !== value && longer.includes(value)));
  }

  mask(text: string): string {
    const masked = this.#values.reduce((rest, value) => rest.replaceAll(value, MASK), text);
    if (!masked.includes("…")) return masked;
    const pieces = masked.split(/(\n\[… \d+ \w+ cut …\]\n|…)/);
    const mend = (piece: string, index: number) => {
      const start = index > 0 ? this.#overlap((value, length) => piece.startsWith(value.slice(-length))) : 0;
      const end = index < pieces.length - 1 ? this.#overlap((value, n) => piece.endsWith(value.slice(0, n))) : 0;
      return (start ? MASK : "") + piece.slice(start, piece.length - end) + (end ? MASK : "");
    };
    return pieces.map((piece, index) => (index % 2 ? piece : mend(piece, index))).join("");
  }

  /** The length of the longest part of any secret that `fits` beside a cut. */
  #overlap(fits: (value: string, length: number) => boolean): number {
    let longest = 0;
    for (const value of this.#values) {
      for (let length = value.length - 1; length >= FRAGMENT && length > longest; length--) {
        if (fits(value, length)) longest = length;
      }
    }
    return longest;
  }

  /** JSON with every string masked. */
  stringify(value: unknown): string {
    return JSON.stringify(value, (_, item: unknown) => (typeof item === "string" ? this.mask(item) : item));
  }

  /** The environment for a child that an agent can influence. */
  childEnv(pass: readonly string[] = []): Environment {
    const entries = Object.entries(this.#env);
    const secret = ([name, value = ""]: (typeof entries)[number]) =>
      isSecretName(name) || this.foundIn(value).length > 0;
    // Git refuses to start when one of its numbered settings is missing, so they stay or go together.
    const isGitSetting = (name: string) => /^GIT_CONFIG_(COUNT|KEY_|VALUE_)/.test(name);
    const taintedGit = entries.some((entry) => isGitSetting(entry[0]) && secret(entry));
    return Object.fromEntries(
      entries.filter((entry) => pass.includes(entry[0]) || !(isGitSetting(entry[0]) ? taintedGit : secret(entry))),
    );
  }
}

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name) && !PUBLIC_NAME.test(name);
}

function holdsSecret(name: string, value: string): boolean {
  if (!isSecretName(name) || ABOUT_A_SECRET.test(name)) return false;
  // A webhook's address is its key. In any other address, `addUrl` finds the secret part.
  if (/^\w+:\/\//.test(value)) return /WEBHOOK/i.test(name);
  return !(value.startsWith("/") && fs.existsSync(value));
}

/** A value as it shows in a URL, in JSON, line by line, and at each offset in base64, as in a `Basic` header. */
function spellings(value: string): string[] {
  const base64 = [0, 1, 2].map((skip) => {
    const bytes = Buffer.from(value).subarray(skip);
    return bytes.toString("base64", 0, bytes.length - (bytes.length % 3));
  });
  const lines = value.split(/\s*\n\s*/).filter((line) => /^[\w+/=-]{20,}$/.test(line));
  const encoded = [encodeURIComponent(value.toWellFormed()), JSON.stringify(value).slice(1, -1), ...base64, ...lines];
  return [value, ...encoded.filter((spelling) => spelling.length >= 8)];
}

/** Some hosts take a token in place of the user's name. */
function isToken(user: string): boolean {
  return user.length >= 20 && /\d/.test(user);
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** For error text from git and servers, where a URL may carry a password that is not in the environment. */
export function withoutUrlPasswords(text: string): string {
  return text.replace(URL_LOGIN, (login, scheme: string, user: string, password?: string) => {
    if (isToken(user)) return `${scheme}${MASK}@`;
    return password ? `${scheme}${user}:${MASK}@` : login;
  });
}
