# scripts/run reads this file without a YAML parser: keep to one plain entry per line.
name: parhyp
channels:
  - conda-forge
dependencies:
  - python=3.12
  - mpich
  - mpi4py
  - petsc 3.25.* real*
  - petsc4py
  - h5py * mpi_mpich*
  - llvmlite=0.50
  - numpy
  - scipy
  - sympy
  - matplotlib-base
  - rich
  # Rasters. GDAL would accept an ancient sqlite, which overwrites the library that it needs.
  - xarray
  - rasterio
  - h5netcdf
  - sqlite>=3.45
  # Installing the checkout and building wheels offline
  - pip
  - setuptools>=68
  - wheel
  # Tests and checks; new releases of ruff and mypy bring new findings, hence the pins
  - pytest>=9
  - pytest-mpi
  - pytest-timeout
  - pytest-xdist
  - ruff=0.16
  - mypy=1.20
