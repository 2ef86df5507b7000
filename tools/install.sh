# install_into VENV PIP-ARGUMENTS...
install_into() {
    venv=$1
    shift
    # uv is three times as quick as pip, but knows nothing of pip's settings, such as a mirror.
    { "$venv/bin/python" -m pip install -q uv && "$venv/bin/uv" pip install -q --python "$venv/bin/python" "$@"; } ||
        "$venv/bin/python" -m pip install --no-compile "$@" || return
    # Hundreds of short jobs must not each compile what they import. What fails here is never imported.
    "$venv/bin/python" -m compileall -qq -j 0 -x 'site-packages/(mypyc?|pip|.*/tests?)/' "$venv/lib" || true
}
