// Reads an AsyncAPI document with the official parser. See `make asyncapi`.
const { Parser, fromFile } = require("@asyncapi/parser");

const ERROR = 0;

async function main(path) {
  const { document, diagnostics } = await fromFile(new Parser(), path).parse();
  const errors = diagnostics.filter((diagnostic) => diagnostic.severity === ERROR);
  for (const error of errors) {
    console.error(`${error.path.join("/")}: ${error.message}`);
  }
  if (!document || errors.length > 0) {
    process.exit(1);
  }
  console.log(`${path} is valid: ${document.channels().length} channels`);
}

main(process.argv[2]);
