name: Board

on:
  # Unlike pull_request, this runs the workflow as the maintainers wrote it, so a contribution
  # cannot switch off its own check. Never install or run anything from the contribution here.
  pull_request_target:
  push:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    if: github.event_name == 'pull_request_target'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install -r requirements.txt
      - name: Check that it only adds sound entries
        env:
          PROPOSED: ${{ github.event.pull_request.head.sha }}
        run: |
          base="$(git rev-parse HEAD)"
          git fetch origin "$PROPOSED"
          git worktree add --detach "$RUNNER_TEMP/merged" "$base"
          git -C "$RUNNER_TEMP/merged" -c user.name=check -c user.email=check@example.invalid \
            merge --no-edit "$PROPOSED"
          neobench board build "$RUNNER_TEMP/merged" --base "$base" --out "$RUNNER_TEMP/site"

  publish:
    if: >-
      github.event_name != 'pull_request_target'
      && github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
    runs-on: ubuntu-latest
    timeout-minutes: 30
    concurrency: pages
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install -r requirements.txt
      - uses: actions/configure-pages@v5
        id: pages
      - name: Build the site
        env:
          ADDRESS: ${{ steps.pages.outputs.base_url }}
        run: neobench board build . --url "$ADDRESS" --out "$RUNNER_TEMP/site"
      - uses: actions/upload-pages-artifact@v4
        with:
          path: ${{ runner.temp }}/site
      - uses: actions/deploy-pages@v4
        id: deploy
