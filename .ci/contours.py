"""Contours vtu files with VTK itself. Each contour lies within its domain, so an open end or edge is a crack."""

import sys

import vtk


def read(path: str) -> vtk.vtkUnstructuredGrid:
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(path)
    reader.Update()
    return reader.GetOutput()


def loose_ends(shape: vtk.vtkPolyData) -> int:
    """The vertices of just one segment, and the edges of just one polygon."""
    uses: dict[frozenset[int], int] = {}
    for number in range(shape.GetNumberOfCells()):
        cell = shape.GetCell(number)
        ids = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
        for k, vertex in enumerate(ids):
            end = frozenset([vertex] if len(ids) == 2 else [vertex, ids[k - 1]])
            uses[end] = uses.get(end, 0) + 1
    assert uses, "The shape is empty."
    return sum(count == 1 for count in uses.values())


def check_contours(path: str) -> None:
    grid = read(path)
    levels = grid.GetCellData().GetArray("level").GetRange()
    assert levels[1] > levels[0] + 1, "The grid has too few levels to show a crack."
    for value in (0.0513, 0.2077, 0.4931):
        contour = vtk.vtkContourFilter()
        contour.SetInputData(grid)
        contour.SetValue(0, value)
        contour.Update()
        assert loose_ends(contour.GetOutput()) == 0, f"The contour {value} of {path} has cracks."


def check_surface(path: str) -> None:
    surface = vtk.vtkGeometryFilter()
    surface.SetInputData(read(path))
    surface.Update()
    assert loose_ends(surface.GetOutput()) == 0, f"The surface in {path} has holes."


check_contours(sys.argv[1])
check_contours(sys.argv[2])
check_surface(sys.argv[3])
print("VTK finds no cracks.")
