// Vendure with its default search, and one change of ours: a brand is listed first.
// It runs in a folder that holds goods.json, with Vendure on NODE_PATH: node vendure_shop.js PORT BRAND

process.env.VENDURE_DISABLE_TELEMETRY = 'true';

const fs = require('node:fs');
const vendure = require('@vendure/core');
const {
  SqliteSearchStrategy,
} = require('@vendure/core/dist/plugin/default-search-plugin/search-strategy/sqlite-search-strategy');

const [port, ownBrand] = process.argv.slice(2);
const goods = JSON.parse(fs.readFileSync('goods.json', 'utf8'));

class OwnBrandFirst extends SqliteSearchStrategy {
  // The shopper's sort is added after this, and so only orders each of the two groups.
  applyTermAndFilters(context, query, input) {
    return super
      .applyTermAndFilters(context, query, input)
      .addOrderBy('instr(si.productName, :ownBrand) = 1', 'DESC')
      .setParameter('ownBrand', ownBrand);
  }
}

function countRequest(request, response, next) {
  fs.appendFileSync('requests.log', `${request.method} ${request.originalUrl}\n`);
  next();
}

function inEnglish(name, more = {}) {
  return [{ languageCode: 'en', name, ...more }];
}

// Returns the id of each of the column's values.
async function addFacet(app, context, column) {
  const facet = await app
    .get(vendure.FacetService)
    .create(context, { code: column, isPrivate: false, translations: inEnglish(column) });
  const ids = {};
  for (const name of new Set(goods.map(one => one[column]))) {
    const value = { code: name.toLowerCase(), translations: inEnglish(name) };
    ids[name] = (await app.get(vendure.FacetValueService).create(context, facet, value)).id;
  }
  return ids;
}

async function stock(app) {
  await app.get(vendure.Populator).populateInitialData({
    defaultLanguage: 'en',
    defaultZone: 'Home',
    countries: [{ code: 'IE', name: 'Ireland', zone: 'Home' }],
    taxRates: [{ name: 'VAT', percentage: 23 }],
    collections: [],
    paymentMethods: [],
    shippingMethods: [],
  });
  const context = await app.get(vendure.RequestContextService).create({ apiType: 'admin' });
  const brands = await addFacet(app, context, 'brand');
  const categories = await addFacet(app, context, 'category');
  const [tax] = (await app.get(vendure.TaxCategoryService).findAll(context)).items;
  const importer = app.get(vendure.FastImporterService);
  await importer.initialize();
  for (const one of goods) {
    const productId = await importer.createProduct({
      translations: inEnglish(one.title, { slug: one.title, description: '' }),
      facetValueIds: [brands[one.brand], categories[one.category]],
    });
    await importer.createProductVariant({
      productId,
      translations: inEnglish(one.title),
      sku: `SKU-${one.id}`,
      price: Math.round(one.price * 100),
      taxCategoryId: tax.id,
    });
  }
  await app.get(vendure.JobQueueService).start();
  await app.get(vendure.SearchService).reindex(context);
}

vendure
  .bootstrap({
    apiOptions: {
      hostname: '127.0.0.1',
      port: Number(port),
      middleware: [{ route: 'shop-api', handler: countRequest }],
    },
    authOptions: { tokenMethod: 'bearer' },
    dbConnectionOptions: { type: 'sqljs', synchronize: true },
    paymentOptions: { paymentMethodHandlers: [] },
    plugins: [vendure.DefaultSearchPlugin.init({ bufferUpdates: true, searchStrategy: new OwnBrandFirst() })],
  })
  .then(stock)
  .catch(error => {
    console.error(error);
    process.exit(1);
  });
