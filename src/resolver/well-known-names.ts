/** Widely used packages, so that a typo can be recognised before the cache has seen the real name. */
export const WELL_KNOWN_NAMES: readonly string[] = `
  aiohttp alembic attrs beautifulsoup4 black boto3 celery click coverage cryptography django fastapi flake8
  flask gunicorn httpx hypothesis ipython isort jinja2 jupyter jupyterlab lxml matplotlib mkdocs mypy numpy
  openpyxl packaging pandas pillow polars pre-commit protobuf psycopg psycopg2 pyarrow pydantic pylint
  pymongo pytest pytest-cov python-dateutil python-dotenv pyyaml redis requests rich ruff scikit-learn scipy
  seaborn selenium setuptools sphinx sqlalchemy starlette tensorflow torch tqdm transformers typer
  typing-extensions urllib3 uvicorn werkzeug wheel
`
  .trim()
  .split(/\s+/);
