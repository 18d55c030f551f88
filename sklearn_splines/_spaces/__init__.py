"""Function spaces: a term's unpenalized columns, its penalized blocks, and their values.

`survey` finds the sites that the data occupy. `margins` builds one space on them for
each simple term. `blocks` multiplies margins out, and `layout` turns all terms' blocks
into the kernel's components.
"""
