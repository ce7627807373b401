import { call } from "phasekit/testing";
import { arrangeAsker } from "../support/asker.ts";
import { put } from "../support/scratch.ts";
import { done } from "../support/shop.ts";

test("secret values in copied settings are masked, and other values and source code are not", async () => {
  const copied = {
    ".env": [
      "export STRIPE_KEY=sk-dummy-one-1 # live",
      'DB_PASSWORD="dummy two #2"',
      "DATABASE_URL=postgres://shop:dummy-three-3@db/shop",
      "REGION=europe-west-4",
    ].join("\r\n"),
    "local/app.json": '{"db":{"clientSecret":"dummy-four-4"},"key":"welcome.title.1"}',
    "local/app.yml": "mail:\n  api-key: 'dummy-five-5'\n",
    "local/login.py": "password = form.password",
  };
  const files = { "printed.txt": Object.values(copied).join("\n") };
  const t = await arrangeAsker([call("read", { path: "printed.txt" }), done()], {}, { files });
  put(t.repo, copied);

  const result = await t.run({ copy: [".env", "local"] });

  const [seen] = t.model.requests[1].results;
  expect(seen.match(/\[secret\]/g)).toHaveLength(5);
  expect(seen + t.record(result, "journal.jsonl")).not.toMatch(/dummy.(one|two|three|four|five)/);
  expect(seen).toMatch(/# live.*europe-west-4.*welcome\.title\.1.*form\.password/s);
});
