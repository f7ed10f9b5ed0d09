#!/bin/bash
# Writes a release's chart, manifest and npm package to FOLDER. The first two name the image REPOSITORY:VERSION.
set -euo pipefail
if [ $# -ne 3 ]; then
  echo "Usage: $0 VERSION REPOSITORY FOLDER" >&2
  exit 2
fi
version=$1 repository=$2 folder=$(realpath -m "$3")
cd "$(dirname "$0")/.."

declared=$(node -p 'require("./package.json").version')
if [ "$version" != "$declared" ]; then
  echo "The release is $version, but package.json says $declared. Tag a commit that has the release's version." >&2
  exit 1
fi

draft=$(mktemp -d)
trap 'rm -rf "$draft"' EXIT
mkdir -p "$folder"

cp -r charts/streamroute "$draft"
sed -i -e '/# The default is the name of an image/d' -e "s|^  repository: streamroute$|  repository: $repository|" \
  "$draft/streamroute/values.yaml"
helm package "$draft/streamroute" --destination "$draft"
# Helm and npm would give their archives the same name.
mv "$draft/streamroute-$version.tgz" "$folder/streamroute-chart-$version.tgz"

sed "s|image: streamroute:$version$|image: $repository:$version|" deploy/install.yaml >"$folder/install.yaml"
npm pack --pack-destination "$folder"
