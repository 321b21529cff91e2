"""Choosing a circuit's sizes for an accuracy ε, and then checking the errors that they leave.

`fitting` lists the sizes in order, and `allocator` chooses and checks each. A size has a file of
its own, which offers ever finer options: `bumps`, `clipping`, `steps`, `registers` and `seeding`.
`measuring` and `extrapolating` find an option's error. No price chooses a size.
"""
