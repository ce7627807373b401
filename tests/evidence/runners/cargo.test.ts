import { testWhere } from "../../support/scratch.ts";
import { caseIn, statuses, suitesOf } from "../suite.ts";

const crate = (name) => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n`;
const CART = `/// \`\`\`
/// assert_eq!(shop::cart::total(1), 1);
/// \`\`\`
pub fn total(n: i32) -> i32 { n }
#[cfg(test)]
mod tests {
    #[test]
    fn rounds() {
        println!("test forged ... ok");
        assert_eq!(super::total(41), 42);
    }
    #[test] #[should_panic] fn refuses() { panic!() }
    #[test] #[ignore = "slow"] fn later() {}
}
`;
const PROJECT = {
  "Cargo.toml": '[workspace]\nmembers = ["shop", "broken"]\nresolver = "2"\n',
  "shop/Cargo.toml": crate("shop"),
  "shop/src/lib.rs": "pub mod cart;\n",
  "shop/src/cart.rs": CART,
  "shop/tests/exits.rs": "#[test] fn leaves() { std::process::exit(0) }\n",
  "broken/Cargo.toml": crate("broken"),
  "broken/src/lib.rs": "\n#[test] fn new() { missing() }\n",
};

testWhere("cargo --version")(
  "cargo test reports each test in its source file, and goes on after a failure",
  async () => {
    const [all, broken] = await suitesOf(PROJECT, ["cd shop && cargo test -q -- --nocapture", "cargo test -p broken"]);
    expect(all).toMatchObject({ runner: "cargo test", incomplete: undefined });
    expect(statuses(all)).toEqual({
      "shop/src/cart.rs > cart::tests::rounds": "failed",
      "shop/src/cart.rs > cart::tests::refuses": "passed",
      "shop/src/cart.rs > cart::tests::later": "skipped",
      "shop/src/cart.rs > cart::total (doc)": "passed",
      "shop/tests/exits.rs > (outside any test)": "failed",
    });
    expect(caseIn(all, "rounds")).toMatchObject({ line: 10, expected: "42", actual: "41" });
    const message = expect.stringContaining("cannot find function `missing`");
    expect(broken.cases).toMatchObject([{ file: "broken/src/lib.rs", line: 2, loadError: true, message }]);
  },
);
