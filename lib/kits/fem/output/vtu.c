#include "kits/fem/output/vtu.h"
#include "kits/fem/output/xml.h"

/* The kit's node at a place in VTK's order. */
static int node_in_vtk_order(FemType type, int place)
{
  static const int tetrahedron[] = {4, 5, 6, 7, 9, 8}, pyramid[] = {5, 8, 10, 6, 7, 9, 11, 12};
  static const int prism[] = {6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16};
  static const int hexahedron[] = {8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26};
  static const int *const after_corners[] = {
      [CUBE] = hexahedron, [SIMPLEX] = tetrahedron, [PRISM] = prism, [PYRAMID] = pyramid};
  const FemShape *shape = fem_cell_types[type].shape;
  return place < shape->corners || shape->dimension < 3 ? place : after_corners[shape->family][place - shape->corners];
}

/* VTK has no pyramid with a node in the centre of its base. */
static int vtk_node_count(FemType type)
{
  return fem_cell_types[type == PYRAMID14 ? PYRAMID13 : type].nodes;
}

/* ParaView's volumes and integrals are positive on right-handed cells, but for the first-order prism, whose base VTK
 * numbers the other way round. */
static void list_vtk_nodes(const stbddc_fem_mesh *mesh, int64_t cell, int32_t *nodes)
{
  const FemType type = mesh->types[cell];
  FemNodes room;
  const bool is_left_handed = fem_cell_is_left_handed(fem_cell_element(mesh, cell), fem_cell_shape(mesh, cell, &room));
  for (int place = 0; place < vtk_node_count(type); place++) {
    int node = node_in_vtk_order(type, place);
    if (is_left_handed != (type == PRISM6)) node = fem_mirrored_node(&fem_cell_types[type], node);
    nodes[place] = fem_cell_nodes(mesh, cell)[node];
  }
}

/* The data of an array follow their size, in one stream of base64. */
static void begin_array(FemBase64 *out, const char *type, const char *name, const char *attributes, uint64_t bytes)
{
  fprintf(out->file, "<DataArray type=\"%s\" Name=\"%s\"%s format=\"binary\">", type, name, attributes);
  fem_base64_add(out, &bytes, sizeof bytes);
}

static void end_array(FemBase64 *out)
{
  fem_base64_end(out);
  fputs("</DataArray>\n", out->file);
}

static void write_array(FemBase64 *out, const char *type, const char *name, const char *attributes, const void *data,
                        int64_t bytes)
{
  begin_array(out, type, name, attributes, (uint64_t)bytes);
  fem_base64_add(out, data, (size_t)bytes);
  end_array(out);
}

static void write_cells(FemBase64 *out, const stbddc_fem_mesh *mesh)
{
  int64_t length = 0, offset = 0;
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) length += vtk_node_count(mesh->types[cell]);
  begin_array(out, "Int32", "connectivity", "", 4 * (uint64_t)length);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    int32_t nodes[MAX_NODES];
    list_vtk_nodes(mesh, cell, nodes);
    fem_base64_add(out, nodes, (size_t)vtk_node_count(mesh->types[cell]) * sizeof *nodes);
  }
  end_array(out);
  begin_array(out, "Int64", "offsets", "", 8 * (uint64_t)mesh->cell_count);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    offset += vtk_node_count(mesh->types[cell]);
    fem_base64_add(out, &offset, sizeof offset);
  }
  end_array(out);
  begin_array(out, "UInt8", "types", "", (uint64_t)mesh->cell_count);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    fem_base64_add(out, &(uint8_t){(uint8_t)fem_cell_types[mesh->types[cell]].vtk_code}, 1);
  end_array(out);
}

static void begin_file(FILE *file, const char *type)
{
  fprintf(file,
          "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
          "<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" header_type=\"UInt64\">\n",
          type, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian");
}

void fem_write_pvtu(FILE *file, const char *stem, int pieces, const FemField *field)
{
  begin_file(file, "PUnstructuredGrid");
  fprintf(file,
          "<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData Scalars=\"%s\">\n"
          "<PDataArray type=\"Float64\" Name=\"%s\"/>\n</PPointData>\n",
          field->name, field->name);
  if (field->group_of_cell) fputs("<PCellData>\n<PDataArray type=\"Int64\" Name=\"group\"/>\n</PCellData>\n", file);
  fputs("<PPoints>\n<PDataArray type=\"Float64\" Name=\"Points\" NumberOfComponents=\"3\"/>\n</PPoints>\n", file);
  for (int piece = 0; piece < pieces; piece++)
    fprintf(file, "<Piece Source=\"%s" PIECE_FORMAT ".vtu\"/>\n", stem, piece);
  fputs("</PUnstructuredGrid>\n</VTKFile>\n", file);
}

void fem_write_vtu(FILE *file, const stbddc_fem_mesh *mesh, const FemField *field)
{
  FemBase64 out = {.file = file};
  begin_file(file, "UnstructuredGrid");
  fputs("<UnstructuredGrid>\n<FieldData>\n", file);
  write_array(&out, "Float64", "TimeValue", " NumberOfTuples=\"1\"", &field->time, 8);
  fprintf(file, "</FieldData>\n<Piece NumberOfPoints=\"%lld\" NumberOfCells=\"%lld\">\n<PointData Scalars=\"%s\">\n",
          (long long)mesh->node_count, (long long)mesh->cell_count, field->name);
  write_array(&out, "Float64", field->name, "", field->values, 8 * mesh->node_count);
  fputs("</PointData>\n", file);
  if (field->group_of_cell) {
    fputs("<CellData>\n", file);
    write_array(&out, "Int64", "group", "", field->group_of_cell, 8 * mesh->cell_count);
    fputs("</CellData>\n", file);
  }
  fputs("<Points>\n", file);
  const void *coordinates = field->coordinates;
  if (!coordinates) coordinates = mesh->coordinates;
  write_array(&out, "Float64", "Points", " NumberOfComponents=\"3\"", coordinates, 24 * mesh->node_count);
  fputs("</Points>\n<Cells>\n", file);
  write_cells(&out, mesh);
  fputs("</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", file);
}
