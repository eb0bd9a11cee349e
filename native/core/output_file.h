#pragma once

#include <functional>
#include <mutex>
#include <string>

#include "core/descriptor.h"
#include "core/failure.h"

namespace profctl {

// The file of a recording, which all processes of one run append to.
class OutputFile {
 public:
  static Descriptor openExisting(const std::string& path);

  // Joins the file if it starts with `header`, and replaces it otherwise. Where there is nothing to join, `fetch` is
  // asked for the file before it is opened by its path.
  Outcome open(const std::string& path, const std::string& header, const std::function<Descriptor()>& fetch);

  // These two may be called at once.
  Descriptor share();
  void close();

  // A WriteBuffer::Writer whose context is an OutputFile.
  static size_t write(const void** data, size_t length, void* context);

 private:
  Outcome claim(const std::string& path, const std::string& header);
  bool startsWith(const std::string& header) const;
  Outcome writeHeader(const std::string& path, const std::string& header);

  std::mutex _closing;
  Descriptor _file;
};

}  // namespace profctl
