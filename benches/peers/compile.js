// Runs the real relay-compiler.

const {execFileSync} = require('child_process');
const fs = require('fs');
const os = require('os');
const path = require('path');
const {parse, print} = require('graphql');

const CONFIG = {
  src: 'src',
  schema: 'schema.graphql',
  artifactDirectory: 'out',
  language: 'javascript',
  eagerEsModules: false,
  featureFlags: {
    enforce_fragment_alias_where_ambiguous: {kind: 'disabled'},
    enforce_module_name_prefix_for_non_haste: false,
  },
};

// The artifact of each definition, by name.
function compile(schema, documents) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'tasuki-peers-'));
  const at = (...parts) => path.join(folder, ...parts);
  try {
    ['src', 'out'].forEach(name => fs.mkdirSync(at(name)));
    const tags = parse(documents).definitions.map(definition => 'graphql`' + print(definition) + '`;');
    fs.writeFileSync(at('src', 'all.js'), tags.join('\n'));
    fs.writeFileSync(at(CONFIG.schema), schema);
    fs.writeFileSync(at('relay.config.json'), JSON.stringify(CONFIG));
    try {
      execFileSync(require('relay-compiler'), ['--noWatchman', '--output', 'quiet-with-errors'], {cwd: folder, stdio: 'pipe'});
    } catch (error) {
      throw new Error(`relay-compiler refused the documents:\n${error.stdout}${error.stderr}`);
    }
    return Object.fromEntries(fs.readdirSync(at('out')).map(file => [file.split('.')[0], require(at('out', file))]));
  } finally {
    fs.rmSync(folder, {recursive: true});
  }
}

module.exports = {compile};
