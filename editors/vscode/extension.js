const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const settings = workspace.getConfiguration("cagd");
  const args = ["lsp", ...settings.get("include").flatMap((folder) => ["-I", folder])];
  client = new LanguageClient("cagd", { command: settings.get("path"), args }, { documentSelector: [{ language: "cagd" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
