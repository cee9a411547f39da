// Eclipse Tahu's codec, a line at a time: hex in and JSON out, or JSON in and hex out.
const codec = require(process.argv[2]).get("spBv1.0");

const plain = (key, value) => (value && value.toNumber ? value.toNumber() : value);

require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  console.log(line.startsWith("{")
    ? Buffer.from(codec.encodePayload(JSON.parse(line))).toString("hex")
    : JSON.stringify(codec.decodePayload(Buffer.from(line, "hex")), plain));
});
