# shellcheck shell=bash
# Sourced after setup.sh: what the public headers declare, and what the libraries export.

declared_functions() {
  cat "$ROOT"/include/*.h | tr '\n' ' ' | grep -oP 'STBDDC_API\s+\w+[\s*]+\Kstbddc_\w+(?=\()' | sort -u
}

declared_constants() {
  cat "$ROOT"/include/*.h | tr '\n' ' ' | grep -oP '\benum\b[^{;]*\{[^}]*\}' | grep -oP '\bSTBDDC_\w+' | sort -u
}

# defined_symbols [OPTION OF nm] LIBRARY
defined_symbols() {
  nm --extern-only --defined-only "$@" | awk 'NF == 3 { print $3 }' | sort -u
}
