import fc from "fast-check";
import { Secrets, withoutUrlPasswords } from "../../lib/base/secrets.ts";
import { oneLine, truncate } from "../../lib/base/text.ts";

const VALUE = "/dummy+value=0123456789abcdef";
const words = (list) => list.trim().split(/\s+/);
const envOf = (names) => Object.fromEntries(names.map((name, index) => [name, `${index}${VALUE}`]));

test("variables with secret names are withheld and masked, and those that only look it are not", () => {
  const secret = words(`ANTHROPIC_API_KEY GH_TOKEN PGPASSWORD MYSQL_PWD DB_PASS AWS_SECRET_ACCESS_KEY SENTRY_DSN
    npm_config__authToken OPENAI_APIKEY ANTHROPIC_CUSTOM_HEADERS SLACK_WEBHOOK_URL CI_JOB_JWT API_KEY2`);
  const ordinary = words("GIT_AUTHOR_NAME TOKENIZERS_PARALLELISM MAX_TOKENS KEYBOARD STRIPE_PUBLIC_KEY BYPASS PATTERN");
  for (const name of [...secret, ...ordinary]) {
    const secrets = new Secrets({ [name]: VALUE });
    const hidden = secret.includes(name);
    expect([name, name in secrets.childEnv(), secrets.mask(VALUE)]).toEqual([
      name,
      !hidden,
      hidden ? "[secret]" : VALUE,
    ]);
  }
  expect(Object.keys(new Secrets(envOf(secret)).childEnv(["GH_TOKEN"]))).toEqual(["GH_TOKEN"]);
});

test("a variable that holds a secret under another name is withheld", () => {
  const env = {
    A_TOKEN: VALUE,
    COPY: `Bearer ${VALUE}`,
    DB: "pg://u:s3cr3t-pw@h/d",
    LOCAL: "pg://postgres:postgres@h",
  };
  expect(Object.keys(new Secrets(env).childEnv())).toEqual(["LOCAL"]);
});

test("git's numbered settings stay or go together", () => {
  const setting = (key, value) => ({ GIT_CONFIG_COUNT: "1", GIT_CONFIG_KEY_0: key, GIT_CONFIG_VALUE_0: value });
  expect(new Secrets(setting("safe.directory", "*")).childEnv()).toEqual(setting("safe.directory", "*"));
  expect(new Secrets(setting("http.extraHeader", `Authorization: Basic ${VALUE}`)).childEnv()).toEqual({});
});

test("source, plain words, addresses and our own paths are left alone", () => {
  const secrets = new Secrets({
    ...{ DB_PASSWORD: "password", AUTH_URL: "http://localhost:3000", AUTH_TYPE: "client_credentials" },
    ...{ HOME: "/home/someone1", MY_SECRET: "someone1" },
  });
  const source = "password = form.password; http://localhost:3000 client_credentials /home/someone1";
  expect(secrets.mask(source)).toBe(source);
});

test("a value is masked in a URL, in JSON, in a Basic header and line by line", () => {
  const line = "MIIdummyDUMMYdummy0123456789";
  const secrets = new Secrets({
    ...{ A_TOKEN: `${VALUE}\n`, B_SECRET: 'with "quotes" 1', URL: "https://u:p%40ss-word1@h/?api_key=query-0123" },
    PRIVATE_KEY: `-----BEGIN-----\n${line}\n-----END-----`,
  });
  const forms = [encodeURIComponent(VALUE), 'with \\"quotes\\" 1', "p@ss-word1", "p%40ss-word1", "query-0123", line];
  expect(forms.map((form) => secrets.mask(form))).toEqual(forms.map(() => "[secret]"));
  for (const user of ["a", "ab", "abc"])
    expect(secrets.mask(btoa(`${user}:${VALUE}`))).toMatch(/^.{1,8}\[secret\].{0,4}$/);
});

test("no cut leaves six characters of a secret", () => {
  const secrets = new Secrets({ A_TOKEN: VALUE });
  const parts = [...VALUE.slice(5)].map((_, at) => VALUE.slice(at, at + 6));
  const property = fc.property(fc.nat(40), fc.nat(40), fc.integer({ min: 31, max: 120 }), (before, after, max) => {
    const text = `${"x".repeat(before)}${VALUE}${"y".repeat(60)}${VALUE}${"z".repeat(after)}`;
    const masked = secrets.mask(truncate(text, max)) + secrets.mask(oneLine(text, max));
    return !parts.some((part) => masked.includes(part));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("an error's URLs lose their passwords and tokens, known or not", () => {
  expect(withoutUrlPasswords("https://me:p@ss@h/a https://dummy0123456789abcdef0@h/b ssh://git@h/c")).toBe(
    "https://me:[secret]@h/a https://[secret]@h/b ssh://git@h/c",
  );
});
