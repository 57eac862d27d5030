// What the workloads check their results with, in Node and in the browser.

function expect(what, found, expected) {
  if (found !== expected) throw new Error(`${what}: ${found}, not ${expected}`);
}

// Whether what was read is in the response, which may hold more than the query asked for.
function agrees(read, sent) {
  if (sent === undefined) return true;
  if (!(read instanceof Object && sent instanceof Object)) return String(read) === String(sent);
  return read.length === sent.length && Object.keys(read).every(key => agrees(read[key], sent[key]));
}

function expectData(read, body) {
  if (!read) throw new Error('the response lacks data that is asked for');
  if (!agrees(read, JSON.parse(body).data)) throw new Error('what was read is not what was written');
}

// For a check that makes garbage, which a later sample would pay for.
const onFirstRun = check => run => run.index === 0 && check(run);

const firstIssue = data => data.organization.repositories.nodes[0].issues.nodes[0];

// Counts the calls of any number of callbacks, and holds the value that came last.
class Probe {
  calls = 0;
  callback = value => {
    this.calls++;
    this.last = value;
  };

  after(calls) {
    expect('callbacks', this.calls, calls);
    return this.last;
  }
}

module.exports = {expect, expectData, onFirstRun, firstIssue, Probe};
