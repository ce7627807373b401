export type Environment = Readonly<Record<string, string | undefined>>;

const SECRET_NAME = /(^|_)(API_?KEY|KEY|TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIALS?|AUTH|PAT|WEBHOOK)(_|$)/i;
const URL_PASSWORD = /(\b[a-z][a-z0-9+.-]{0,20}:\/\/[^\s/:@]*:)([^\s/@]+)@/gi;

/** Knows the secret values of an environment, keeps them from children and masks them in text. */
export class Secrets {
  readonly #env: Environment;
  #values: string[] = [];

  constructor(env: Environment) {
    this.#env = env;
    for (const [name, value = ""] of Object.entries(env)) {
      if (SECRET_NAME.test(name) && !value.startsWith("/")) this.add(value);
      this.addUrl(value);
    }
  }

  /** Short plain words such as `postgres` are left alone: masking them would damage ordinary source. */
  add(value: string): void {
    if (value.length < 8 || (value.length < 12 && !/\d/.test(value))) return;
    this.#values = [...new Set([...this.#values, value])].sort((a, b) => b.length - a.length);
  }

  addUrl(text: string): void {
    for (const [, , password = ""] of text.matchAll(URL_PASSWORD)) this.add(password);
  }

  mask(text: string): string {
    return this.#values.reduce((masked, value) => masked.replaceAll(value, "[secret]"), text);
  }

  /** JSON with every string masked. */
  stringify(value: unknown): string {
    return JSON.stringify(value, (_, item: unknown) => (typeof item === "string" ? this.mask(item) : item));
  }

  /** The environment for a child that an agent can influence. */
  childEnv(pass: readonly string[] = []): Environment {
    const safe = ([name, value = ""]: [string, string | undefined]) =>
      pass.includes(name) || (!SECRET_NAME.test(name) && this.mask(value) === value);
    return Object.fromEntries(Object.entries(this.#env).filter(safe));
  }
}

/** For error text from git and servers, where a URL may carry a password that is not in the environment. */
export function withoutUrlPasswords(text: string): string {
  return text.replace(URL_PASSWORD, "$1[secret]@");
}
