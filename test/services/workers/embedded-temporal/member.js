// A command in miniature: it joins the server of the folder it is given, and leaves when its input ends.
const { joinEmbeddedServer } = require('../../../../dist/workers/embedded-temporal');

joinEmbeddedServer(process.argv[2]).then(
  ({ address, uiUrl, leave }) => {
    console.log(JSON.stringify({ address, uiUrl }));
    process.stdin.on('end', leave).resume();
  },
  (error) => console.log(JSON.stringify({ error: `${error.name}: ${error.message}` })),
);
