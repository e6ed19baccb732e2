#!/usr/bin/env bash
# Packs dist/shoal-VERSION-OS-ARCH.tar.gz for each OS/ARCH that is given. "make dist" runs it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export CGO_ENABLED=0
readonly go=${GO:-go} shoal=bin/shoal
version=$($shoal --version | cut -d' ' -f2 | tr -d '()')

# The binary holds other projects' code, whose licences ask to go with it.
print_notices() {
	local module folder file
	{
		echo "Go $($go env GOROOT)"
		$go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/... | sort -u
	} | while read -r module folder; do
		for file in "$folder"/{LICEN[CS]E,COPYING,NOTICE}*; do
			[[ ! -f $file ]] || { printf '\n===== %s: %s\n\n' "$module" "${file##*/}" && cat "$file"; }
		done
	done
}

pack() {
	local name=shoal-$version-$GOOS-$GOARCH
	local root=dist/$name
	mkdir -p "$root"/{bin,share/{man/man1,bash-completion/completions,zsh/site-functions,fish/vendor_completions.d,doc/shoal/examples}}
	$go build -trimpath -o "$root/bin/" ./cmd/...
	$shoal manual >"$root/share/man/man1/shoal.1"
	$shoal completion bash >"$root/share/bash-completion/completions/shoal"
	$shoal completion zsh >"$root/share/zsh/site-functions/_shoal"
	$shoal completion fish >"$root/share/fish/vendor_completions.d/shoal.fish"
	cp -R README.md LICENSE docs configs "$root/share/doc/shoal"
	cp examples/*.cnf "$root/share/doc/shoal/examples"
	rm "$root"/share/doc/shoal/configs/*.go
	print_notices >"$root/share/doc/shoal/NOTICES"
	tar -C dist -czf "$root.tar.gz" "$name"
	rm -r "$root"
	echo "$root.tar.gz"
}

rm -rf dist
for platform; do
	GOOS=${platform%/*} GOARCH=${platform#*/} pack
done
(cd dist && if command -v sha256sum >/dev/null; then sha256sum -- *.tar.gz; else shasum -a 256 -- *.tar.gz; fi >SHA256SUMS)
