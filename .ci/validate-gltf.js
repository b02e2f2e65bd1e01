// Fails if the Khronos validator finds an error or a warning in any of the files named.
const fs = require("fs");
const validator = require("gltf-validator");

async function main(paths) {
  let failed = paths.length === 0;
  for (const path of paths) {
    const { issues } = await validator.validateBytes(new Uint8Array(fs.readFileSync(path)));
    console.log(`${path}: ${issues.numErrors} errors, ${issues.numWarnings} warnings`);
    for (const issue of issues.messages.filter((message) => message.severity < 2)) {
      console.log(`  ${issue.code} at ${issue.pointer}: ${issue.message}`);
    }
    failed ||= issues.numErrors + issues.numWarnings > 0;
  }
  process.exit(failed ? 1 : 0);
}

main(process.argv.slice(2));
