import { settle, transfers } from './ledger.js';

for (const [account, cents] of settle(transfers(500_000))) console.log(`${account}: ${cents}`);
