import type { StoreConfig } from '../../model/connections/config';
import { FolderStore } from './folder-store';
import type { Store } from './store';

export async function openStore(config: StoreConfig): Promise<Store> {
  if (config.engine === 'folder') return new FolderStore(config);
  // The AWS SDK is slow to load, and a job that stages in a folder has no need of it.
  const { S3Store } = require('./s3-store') as typeof import('./s3-store');
  return new S3Store(config);
}
