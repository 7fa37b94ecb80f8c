{% macro symbol(name, colour, width, alpha) %}
      <symbol type="line" name="{{ name }}" alpha="{{ alpha }}">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option type="QString" name="line_color" value="{{ colour }}"/>
            <Option type="QString" name="line_width" value="{{ width }}"/>
            <Option type="QString" name="capstyle" value="flat"/>
          </Option>
        </layer>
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
