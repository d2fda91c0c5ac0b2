import rules from "@eslint/js";
import globals from "globals";

export default [rules.configs.recommended, { languageOptions: { globals: { ...globals.browser, ...globals.node } } }];
