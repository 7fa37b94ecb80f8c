{% macro symbol(name, colour, width, alpha) %}
      <symbol type="line" name="{{ name }}" alpha="{{ alpha }}">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option type="QString" name="line_color" value="{{ colour }}"/>
            <Option type="QString" name="line_width" value="{{ width }}"/>
            <Option type="QString" name="capstyle" value="flat"/>
          </Option>
        </layer>
{% if flow is defined and flow %}
        <layer class="MarkerLine" enabled="1">
          <Option type="Map">
            <Option type="QString" name="placement" value="centralpoint"/>
            <Option type="QString" name="rotate" value="1"/>
          </Option>
          <symbol type="marker" name="@{{ name }}@1" alpha="1">
            <layer class="SimpleMarker" enabled="1">
              <Option type="Map">
                <Option type="QString" name="name" value="arrowhead"/>
                <Option type="QString" name="angle" value="{{ 0 if flow == 'forward' else 180 }}"/>
                <Option type="QString" name="outline_color" value="#1c2733"/>
                <Option type="QString" name="outline_width" value="0.5"/>
                <Option type="QString" name="size" value="3.5"/>
              </Option>
{% if flow == "field" %}
              <data_defined_properties>
                <Option type="Map">
                  <Option type="QString" name="name" value=""/>
                  <Option type="Map" name="properties">
{% for property, expression in (("angle", "if(flow = 'backward', 180, 0)"), ("enabled", "flow IS NOT NULL")) %}
                    <Option type="Map" name="{{ property }}">
                      <Option type="bool" name="active" value="true"/>
                      <Option type="QString" name="expression" value="{{ expression }}"/>
                      <Option type="int" name="type" value="3"/>
                    </Option>
{% endfor %}
                  </Option>
                  <Option type="QString" name="type" value="collection"/>
                </Option>
              </data_defined_properties>
{% endif %}
            </layer>
          </symbol>
        </layer>
{% endif %}
      </symbol>
{% endmacro %}
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
{% if classes %}
  <renderer-v2 type="graduatedSymbol" attr="{{ field }}" graduatedMethod="GraduatedColor">
    <ranges>
{% for class in classes %}
      <range symbol="{{ loop.index0 }}" lower="{{ class.low }}" upper="{{ class.high }}" label="{{ class.label }}" render="true"/>
{% endfor %}
    </ranges>
    <symbols>
{% for class in classes %}{{ symbol(loop.index0, class.colour, 1.2, 1) }}{% endfor %}
    </symbols>
  </renderer-v2>
{% else %}
  <renderer-v2 type="singleSymbol">
    <symbols>
{{ symbol(0, colour, 3.5, 0.3) }}
    </symbols>
  </renderer-v2>
{% endif %}
</qgis>
