{
  "targets": [
    {
      "target_name": "keelson",
      "sources": ["<!@(node scripts/native-sources.js <(platform))"],
      "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": [
        "KEELSON_VERSION=<!(node -p \"require('./package.json').version\")",
        "NAPI_VERSION=8",
        "NAPI_CPP_EXCEPTIONS",
        "NODE_ADDON_API_DISABLE_DEPRECATED",
        "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"
      ],
      "cflags_cc!": ["-fno-exceptions", "-fno-rtti", "-std=gnu++17"],
      "cflags!": ["-O3"],
      "cflags_cc": ["-std=c++20", "-fvisibility=hidden"],
      "configurations": { "Release": { "cflags_cc": ["-O2"] } },
      "xcode_settings": {
        "CLANG_CXX_LANGUAGE_STANDARD": "c++20",
        "GCC_ENABLE_CPP_EXCEPTIONS": "YES",
        "GCC_ENABLE_CPP_RTTI": "YES",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "MACOSX_DEPLOYMENT_TARGET": "11.0"
      },
      "msvs_settings": {
        "VCCLCompilerTool": {
          "ExceptionHandling": 1,
          "AdditionalOptions!": ["-std:c++17"],
          "AdditionalOptions": ["/std:c++20", "/utf-8", "/GR", "/bigobj"]
        }
      },
      "conditions": [
        ["OS=='linux'", { "libraries": ["-ldl"] }],
        [
          "OS=='win'",
          {
            "defines!": ["_HAS_EXCEPTIONS=0"],
            "defines": ["NOMINMAX", "WIN32_LEAN_AND_MEAN", "UNICODE", "_WIN32_WINNT=0x0A00"],
            "libraries": ["advapi32.lib", "ntdll.lib", "user32.lib"]
          }
        ]
      ]
    },
    {
      "target_name": "keelson-keeper",
      "type": "<(keeper_type)",
      "win_delay_load_hook": "false",
      "sources": ["<!@(node scripts/native-sources.js <(platform) keeper)"],
      "include_dirs": ["native"],
      "cflags_cc!": ["-std=gnu++17"],
      "cflags_cc": ["-std=c++20"],
      "xcode_settings": {
        "CLANG_CXX_LANGUAGE_STANDARD": "c++20",
        "MACOSX_DEPLOYMENT_TARGET": "11.0"
      },
      "msvs_settings": {
        "VCCLCompilerTool": {
          "AdditionalOptions!": ["-std:c++17"],
          "AdditionalOptions": ["/std:c++20", "/utf-8"]
        }
      },
      "conditions": [
        [
          "OS=='linux'",
          {
            # With no library to load it starts much sooner, but not every system has a static libc.
            "ldflags!": ["-rdynamic"],
            "ldflags": [
              "-Wl,--as-needed",
              "<!@(echo 'int main() {}' | ${CXX:-c++} -static -xc++ - -o build/static-probe 2>/dev/null && echo -static || true)"
            ]
          }
        ],
        [
          "OS=='win'",
          { "defines": ["NOMINMAX", "WIN32_LEAN_AND_MEAN", "UNICODE", "_WIN32_WINNT=0x0A00"] }
        ]
      ]
    }
  ],
  "variables": {
    "keeper_type%": "executable",
    "conditions": [
      ["OS=='win'", { "platform": "win32" }],
      ["OS=='mac'", { "platform": "darwin" }],
      ["OS!='win' and OS!='mac'", { "platform": "<(OS)" }]
    ]
  }
}
